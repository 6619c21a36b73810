"""The working copy that stages improve: its units, geometry and chunks."""
