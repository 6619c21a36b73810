"""The settings from which all sizes follow. `python -m benchmarks.rasters` checks them."""

TILE_SIDE = 1024
"""Of a map's tiles. A larger one has less overlap to solve twice, and takes more memory."""
LEAST_PIXELS = 2**24
"""A map, a volume or a series of maps goes in tiles from this size on."""
