"""Categorical fill by signed distance maps, also known as shape-based interpolation.

Classes are put in a few groups, and each group's truncated signed distance map is filled as a
picture would be. The highest map wins a pixel, which takes the value of the nearest known pixel
of that group. Values (..., channels) of any type become 8-bit maps (..., groups), and back.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_propagation, gaussian_filter, maximum_filter
from scipy.spatial import KDTree

from spc_cli.core.axes import CHANNEL, SMOOTH
from spc_cli.core.types import Array
from spc_cli.imageops.morphology import along
from spc_cli.inpainting.arrays import to_dtype
from spc_cli.inpainting.canvas.context import Run
from spc_cli.inpainting.problem import Fill, Problem
from spc_cli.inpainting.views.categorical.slopes import Surfaces
from spc_cli.solver.result import Result

# Each group costs a channel of the fill. With more classes than groups, a group holds several, and
# the border between two of those is merely halfway between their known pixels.
_GROUPS = 8
# How far apart the items of an unordered axis count as being, in pixels.
_APART = 1e6
_K_MEANS_ROUNDS = 10  # in one dimension the clusters have settled by then
# A group's map slopes over this many pixels on either side of its border. That widens a thin line
# into something that patches can follow; more would thicken it where it crosses a hole.
_SLOPE = 3
# Filling flattens the ridge of such a line, which an unsharp mask of this width and gain restores.
_RIDGE_WIDTH, _RIDGE_GAIN = 2.0, 1.2


def fill_categorical(fill: Fill, run: Run, classes: bool, problem: Problem) -> Result:
    """`fill` continues a map of each group through the holes, as it would a picture.

    Unless the values are known to be `classes`, they may be taken as slanted surfaces.
    """
    shape, problem = problem.values.shape, problem.with_channels()
    channel = problem.axes.index(CHANNEL)
    parts = [along(channel, slice(None))]
    masks = [mask for mask in (problem.missing, problem.ignored) if mask is not None]
    if any((mask != mask[along(channel, slice(1))]).any() for mask in masks):
        # Channels with holes of their own are separate maps, not the parts of one colour.
        parts = [along(channel, slice(n, n + 1)) for n in range(problem.values.shape[channel])]
    filled = problem.values.copy()
    for part in run.each([each for each in parts if problem.missing[each].any()]):
        pixels = np.moveaxis(filled[part], channel, -1)
        result = _fill_pixels(fill, problem.part(part), pixels, classes)
    return replace(result, data=filled.reshape(shape))


def _fill_pixels(fill: Fill, problem: Problem, pixels: Array, classes: bool) -> Result:
    """Write the holes of `pixels`, which is the problem's values with channels last."""
    channel, letters = problem.axes.index(CHANNEL), problem.axes.replace(CHANNEL, "")
    smooth = [axis for axis, letter in enumerate(letters) if letter in SMOOTH]
    holes, known = problem.missing.take(0, channel), ~problem.unknown.take(0, channel)
    may_slope = pixels.shape[-1] == 1 and not classes
    surfaces = Surfaces.of(pixels[..., 0], known, smooth) if may_slope else None
    boundary = _boundary(holes, known)
    groups = np.zeros(holes.shape, np.uint8)
    groups[known] = (
        _by_level(surfaces.heights[known], boundary[known])
        if surfaces
        else _by_class(pixels[known], boundary[known])
    )
    candidates = np.unique(groups[boundary])

    maps = np.stack([_group_map(groups == each, known, smooth) for each in candidates], channel)
    repeated = problem.part(along(channel, slice(1))).map(
        lambda each: np.broadcast_to(each, maps.shape)
    )
    result = fill(replace(repeated, values=maps))
    votes = [_sharpened(each, smooth)[holes] for each in np.moveaxis(result.data, channel, 0)]
    winners = candidates[np.argmax(votes, 0)]

    spacing = np.where([letter in SMOOTH for letter in letters], 1, _APART)
    targets = np.argwhere(holes)
    sources = _nearest(targets, winners, np.argwhere(boundary), groups[boundary], spacing)
    if surfaces:
        pixels[holes] = to_dtype(surfaces.extended(sources, targets), pixels.dtype)[:, None]
    else:
        pixels[holes] = pixels[tuple(sources.T)]
    return result


def _group_map(members: Array, known: Array, smooth: list[int]) -> Array:
    """The signed distance to the group's known border, as an 8-bit picture."""
    inside, outside = members & known, ~members & known
    levels = np.zeros(known.shape, np.uint8)
    for _ in range(_SLOPE):
        levels += inside
        levels += ~outside
        inside, outside = (maximum_filter(each, 3, axes=smooth) for each in (inside, outside))
    return levels * np.uint8(255 // (2 * _SLOPE))


def _sharpened(votes: Array, smooth: list[int]) -> Array:
    votes = votes.astype(np.float32)
    return votes + _RIDGE_GAIN * (votes - gaussian_filter(votes, _RIDGE_WIDTH, axes=smooth))


def _boundary(holes: Array, known: Array) -> Array:
    """The known pixels that touch a hole, or the ignored area in which one lies."""
    gaps = holes if (holes | known).all() else binary_propagation(holes, mask=~known)
    return maximum_filter(gaps, 3) & known


def _by_class(colours: Array, on_boundary: Array) -> Array:
    """A group for each colour. The commonest on the boundaries are all in different ones."""
    bytes_each = colours.shape[1] * colours.itemsize
    kind = f"u{bytes_each}" if bytes_each in (1, 2, 4, 8) else f"V{bytes_each}"
    _, classes = np.unique(np.ascontiguousarray(colours).view(kind).ravel(), return_inverse=True)
    counts = np.bincount(classes, on_boundary)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    # A class that touches no hole takes no vote from those that do.
    return np.where(counts > 0, ranks % _GROUPS, _GROUPS)[classes]


def _by_level(heights: Array, on_boundary: Array) -> Array:
    """A group for each cluster of heights, by k-means, which separates them where they jump."""
    sample = heights[on_boundary]
    edges = np.linspace(sample.min(), sample.max(), _GROUPS + 1)[1:-1]
    for _ in range(_K_MEANS_ROUNDS):
        clusters = np.searchsorted(edges, sample)
        counts = np.bincount(clusters)
        means = np.bincount(clusters, sample)[counts > 0] / counts[counts > 0]
        edges = (means[1:] + means[:-1]) / 2
    return np.searchsorted(edges, heights)


def _nearest(
    targets: Array, winners: Array, boundary: Array, groups: Array, spacing: Array
) -> Array:
    """For each target, the nearest place on the `boundary` whose group won there."""
    sources = np.empty_like(targets)
    for group in np.unique(winners):
        won, members = winners == group, boundary[groups == group]
        sources[won] = members[KDTree(members * spacing).query(targets[won] * spacing)[1]]
    return sources
