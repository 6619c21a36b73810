"""TIFF, with its pages and tags."""
