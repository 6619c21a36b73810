"""Filling a Dask array, block by overlapping block."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from spc_cli.adapters.blocks import AxisChunks, Plan, fill_block, join_block
from spc_cli.core.axes import CHANNEL, SMOOTH, check_axes
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.extras import needs_extra
from spc_cli.core.mask_axes import fit_mask
from spc_cli.inpainting.api import inpaint
from spc_cli.inpainting.arrays import real_array
from spc_cli.inpainting.options import is_picture
from spc_cli.job.description import Settings, Solving
from spc_cli.masks import MaskOptions

if TYPE_CHECKING:
    import dask.array

Depth = int | Mapping[str | int, int]

# More lets a block see across wider holes, and is solved again by its neighbour.
_DEPTHS = {"x": 64, "y": 64, "z": 4, "t": 4}
_WHOLE_ARRAY_OPTIONS = ("estimate", "callback", "time_limit", "grid")


def inpaint_dask(
    array: Any,
    missing: Any = None,
    *,
    ignore: Any = None,
    axes: str | None = None,
    depth: Depth | None = None,
    **options: Any,
) -> dask.array.Array:
    """Fill a Dask or Zarr array in overlapping blocks, whose fills fade into each other.

    Parameters
    ----------
    array : dask.array.Array, or what `dask.array.asarray` takes
        Shaped as for `inpaint`. Channels are never cut.
    missing, ignore, axes : optional
        As for `inpaint`. The masks may be lazy too.
    depth : int or mapping of axis to int, optional
        The halo: how far a block sees into its neighbours, as in ``{"t": 2}``. By default 64
        along y and x, and 4 along z and t.
    **options
        Those of `inpaint`, less `estimate`, `callback`, `time_limit` and `grid`.

    Returns
    -------
    dask.array.Array
        With the shape, type and chunks of `array`. Nothing is computed yet. On computing, a hole
        at the edge of a block that is wider than `depth` gives a warning, and a block that sees
        no known value raises `InpaintError`.

    Examples
    --------
    >>> import dask.array
    >>> ramp = dask.array.arange(64.0, chunks=32)
    >>> filled = inpaint_dask(ramp, ramp == 32, axes="x", depth=8)
    >>> round(float(filled[32].compute()))
    32
    """
    da = _dask_array()
    data = da.asarray(array, chunks=getattr(array, "chunks", None) or "auto")
    if np.isnan(data.shape).any():
        raise InpaintError("the chunks have unknown sizes; call compute_chunk_sizes() first")
    real_array(np.broadcast_to(np.zeros((), data.dtype), data.shape))
    stored = data.dtype  # NumPy's arithmetic gives the machine's own byte order
    data = data.astype(stored.newbyteorder("="))
    plan = _plan(data, check_axes(axes, data.shape), depth, options)
    chunks = tuple(cut.chunks for cut in plan.cuts)
    layers = [data.rechunk(chunks)]
    layers += [
        _flags(*each, plan.axes, chunks) for each in (("missing", missing), ("ignore", ignore))
    ]

    meta = np.empty((0,) * data.ndim, data.dtype)
    overlaps = {axis: cut.overlap for axis, cut in enumerate(plan.cuts)}
    ends = {axis: "periodic" if cut.is_periodic else "none" for axis, cut in enumerate(plan.cuts)}
    windows = [da.overlap.overlap(layer, overlaps, ends) for layer in layers]
    shared = tuple(cut.shared_chunks() for cut in plan.cuts)
    filled = da.map_blocks(fill_block, *windows, plan=plan, chunks=shared, meta=meta)
    solving = plan.settings.solving
    blend = solving.blend and not (solving.classes or solving.period)
    for axis, cut in enumerate(plan.cuts):
        if cut.overlap:
            both = da.overlap.overlap(filled, {axis: cut.overlap}, {axis: ends[axis]})
            joined = (*filled.chunks[:axis], cut.chunks, *filled.chunks[axis + 1 :])
            how = {"cut": cut, "axis": axis, "blend": blend}
            filled = both.map_blocks(join_block, **how, chunks=joined, meta=meta)
    if ignore is not None and isinstance(da.utils.meta_from_array(data), np.ma.MaskedArray):
        filled = da.ma.masked_array(filled, da.ma.getmaskarray(layers[0]) & layers[2])
    return filled.rechunk(data.chunks).astype(stored)


def _dask_array() -> Any:
    try:
        import dask.array
    except ImportError as error:
        raise InpaintError(f"inpaint_dask needs {needs_extra('dask')}") from error
    return dask.array


def _plan(data: Any, axes: str, depth: Depth | None, options: dict[str, Any]) -> Plan:
    if given := [name for name in _WHOLE_ARRAY_OPTIONS if options.get(name)]:
        raise OptionError(f"{given[0]} does not apply to a lazy array; use it on a computed part")
    # With nothing missing this only checks the options, now and not hours into a computation.
    inpaint(np.zeros(np.minimum(data.shape, 4), data.dtype), axes=axes, **options)
    wrap, depths, cuts = (options.get("wrap") or "").lower(), _depths(depth, axes), []
    for letter, chunks, halo in zip(axes, data.chunks, depths, strict=True):
        if letter == CHANNEL or sum(chunks) < 2 * halo:
            chunks = (sum(chunks),)
        else:
            chunks = _dask_array().overlap.ensure_minimum_chunksize(halo, chunks)
        cuts.append(AxisChunks(chunks, halo, letter in wrap and len(chunks) > 1))
    # To a block, a periodic axis that is cut is an ordinary one.
    whole = [a for a, cut in zip(axes, cuts, strict=True) if a in wrap and not cut.is_periodic]
    solving = {"seed": 0, **options, "wrap": "".join(whole) or None}
    solving.pop("callback", None)
    if isinstance(solving["seed"], np.random.Generator):
        solving["seed"] = int(solving["seed"].integers(2**32))
    threads = solving.pop("threads", None) or 1  # Dask runs a block on each core
    if (measured := solving.pop("measured", None)) is not None and solving.get("texture") is None:
        solving["texture"] = is_picture(data, axes)  # which a job would infer from `measured`
    return Plan(axes, tuple(cuts), Settings(MaskOptions(), Solving(**solving)), threads, measured)


def _depths(depth: Depth | None, axes: str) -> list[int]:
    """Even, so that neighbours share equal halves. Only smooth axes have any."""
    depths = [_DEPTHS.get(letter, 0) for letter in axes]
    smooth: dict[str | int, int] = {a: axis for axis, a in enumerate(axes) if a in SMOOTH}
    given = depth if isinstance(depth, Mapping) else dict.fromkeys(smooth, depth)
    for key, value in () if depth is None else given.items():
        axis = smooth.get(key, key)
        if axis not in smooth.values() or not isinstance(value, Integral) or value < 1:
            raise OptionError(
                f"depth is {depth}; give a whole number of at least 1, or a dict of such numbers "
                f"for some of the axes {', '.join(map(str, smooth))}"
            )
        depths[int(axis)] = int(value) + int(value) % 2
    return depths


def _flags(name: str, mask: Any, axes: str, chunks: tuple[tuple[int, ...], ...]) -> Any:
    """A mask in the blocks of the data."""
    da, shape = _dask_array(), tuple(map(sum, chunks))
    if mask is None:
        return da.zeros(shape, dtype=bool, chunks=chunks)
    mask = da.asarray(fit_mask(name, mask, shape, axes))
    own = tuple(each if n > 1 else (1,) for each, n in zip(chunks, mask.shape, strict=True))
    return da.broadcast_to(mask.rechunk(own), shape, chunks)
