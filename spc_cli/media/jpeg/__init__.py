"""JPEG, with its segments of tags."""
