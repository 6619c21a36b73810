"""Dilation along named axes."""

from spc_cli.core.types import Array
from spc_cli.imageops.morphology import dilate


def grow(marked: Array, pixels: int, layout: str, along: str = "zyx", wrap: str = "") -> Array:
    """Also mark all within `pixels` steps on the axes in `along`. Those in `wrap` are periodic."""
    axes = [axis for axis, letter in enumerate(layout) if letter in along]
    return dilate(marked, pixels, axes, [axis for axis in axes if layout[axis] in wrap])
