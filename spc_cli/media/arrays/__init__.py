"""Formats that hold arrays of any type and shape."""
