"""Filling an xarray DataArray."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from spc_cli.adapters.lazy import Depth, inpaint_dask
from spc_cli.core.axes import check_axes
from spc_cli.core.boxes import box_of
from spc_cli.core.errors import InpaintError, OptionError
from spc_cli.core.mask_axes import fit_mask
from spc_cli.core.types import Array
from spc_cli.inpainting.api import inpaint
from spc_cli.masks.coordinates import order_of
from spc_cli.masks.empty_cells import FilledAreas, Series
from spc_cli.media.arrays.cf_axes import axes_of, wrap_of
from spc_cli.media.arrays.cf_values import coding_of
from spc_cli.media.arrays.coding import Coding
from spc_cli.media.meaning import with_attributes
from spc_cli.media.model import Dimension, Media

if TYPE_CHECKING:
    import xarray

# xarray moves these from the attributes to the encoding when it applies them.
_UNDECODED = frozenset({"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"})


def inpaint_xarray(
    array: xarray.DataArray,
    missing: Any = None,
    *,
    ignore: Any = None,
    axes: str | None = None,
    depth: Depth | None = None,
    **options: Any,
) -> xarray.DataArray:
    """Fill a DataArray, honouring what its dimensions and attributes declare, as the command does.

    Parameters
    ----------
    array : xarray.DataArray
        NaN is missing. So are its fill value and values outside its valid range, except that
        with `missing` those that it does not mark are ignored.
    missing, ignore : xarray.DataArray or array_like of bool, optional
        As for `inpaint`. A DataArray may lack dimensions, and is matched by its coordinates.
    axes : str, optional
        As for `inpaint`. By default the dimensions give it.
    depth : int or mapping, optional
        As for `inpaint_dask`, which fills an array that Dask backs.
    **options
        Those of `inpaint`, less `estimate`. `texture` is off, and the attributes and coordinates
        give `wrap`, `classes` and `period`. Notes arrive as warnings.

    Returns
    -------
    xarray.DataArray
        A copy with the same coordinates, attributes and encoding. It is lazy if `array` is.

    Examples
    --------
    >>> import xarray
    >>> about = {"standard_name": "wind_from_direction", "units": "degree"}
    >>> wind = xarray.DataArray([340, 345, 350, float("nan"), 0, 5, 10], dims="time", attrs=about)
    >>> round(float(inpaint_xarray(wind)[3]))
    355
    """
    if not hasattr(array, "variable"):
        raise InpaintError(
            f"the data is of type {type(array).__name__}; give a DataArray, such as dataset['sst']"
        )
    if options.get("estimate"):
        raise OptionError("a DataArray has no place for an estimate; call inpaint on its values")
    if depth is not None and array.chunks is None:
        raise OptionError("depth only applies to an array that Dask backs; call chunk() first")
    dimensions = [_dimension(array, name) for name in array.dims]
    axes = axes_of(dimensions) if axes is None else check_axes(axes, array.shape)
    options = _declared(array, dimensions, axes, options) | options
    missing, ignore = (
        None if mask is None else fit_mask(name, _aligned(name, mask, array), array.shape, axes)
        for name, mask in (("missing", missing), ("ignore", ignore))
    )

    def fill(values: Any, empty: Any = None) -> Any:
        marked, ignored = missing, ignore
        if empty is not None and missing is None:
            marked = empty
        elif empty is not None:  # as for a file, what is not marked is then left as it is
            ignored = empty & ~missing if ignore is None else empty & ~missing | ignore
        if array.chunks is not None:
            return inpaint_dask(values, marked, ignore=ignored, axes=axes, depth=depth, **options)
        marked, ignored = (
            None if mask is None else np.broadcast_to(np.asarray(mask), values.shape)
            for mask in (marked, ignored)
        )
        result = inpaint(values, marked, ignore=ignored, axes=axes, **options)
        for note in (*result.notes, *_land_notes(values, empty, ignored, axes)):
            warnings.warn(note, stacklevel=3)
        return result.data

    data, on_disk = array.data, _on_disk(array)
    if data.dtype.kind in "iuf" and _UNDECODED & set(array.attrs):
        stored = data.astype(data.dtype.newbyteorder("="))
        coding = coding_of(stored.dtype, array.attrs)
        values = _each(coding.values, coding.value_dtype, stored)
        filled = fill(values, _each(partial(_is_empty, coding), bool, stored))
        updated = partial(coding.updated, filled=None, notes=[])
        return array.copy(data=_each(updated, stored.dtype, stored, filled))
    if data.dtype.kind not in "iuf" or on_disk.kind not in "iuf":
        return array.copy(data=fill(data))
    coding = coding_of(on_disk, {**array.attrs, **array.encoding})
    # xarray applies no valid range. Arithmetic drops the encoding, and then the range may be stale.
    has_range = coding.has_range and "dtype" in array.encoding
    filled = fill(data, _each(partial(_is_invalid, coding), bool, data) if has_range else None)
    if data.dtype.kind == "f":
        filled = _each(partial(_storable, coding), data.dtype, data, filled)
    return array.copy(data=filled)


def _land_notes(values: Array, empty: Array | None, ignored: Array | None, axes: str) -> list[str]:
    """Where the command would suggest an option that leaves empty areas alone."""
    media = Media(values, axes)
    areas = FilledAreas(media, Series.of(media, streamed=False))
    filled = np.isnan(values) if empty is None else np.isnan(values) | empty
    areas.add(box_of(values.shape), filled if ignored is None else filled & ~ignored)
    note = "wide empty areas are filled too; if they are land, sea or space, pass them as `ignore`"
    return [note] if areas.hint() else []


def _on_disk(array: xarray.DataArray) -> np.dtype[Any]:
    return np.dtype(array.encoding.get("dtype", array.dtype))


def _declared(
    array: xarray.DataArray, dimensions: list[Dimension], axes: str, given: dict[str, Any]
) -> dict[str, Any]:
    """The options that `media.meaning` implies. Asking for `blend` overrides declared classes."""
    on_disk = _on_disk(array)
    media = with_attributes(
        Media(np.empty(0, on_disk), variable=str(array.name)),
        {**array.attrs, **array.encoding},
        is_enum="enum" in (on_disk.metadata or ()),
    )
    return {
        "texture": False,
        "wrap": wrap_of(dimensions, axes) or None,
        "classes": media.categorical and not given.get("blend"),
        "period": media.period,
    }


def _dimension(array: xarray.DataArray, name: Any) -> Dimension:
    if name not in array.coords:
        return Dimension(str(name), array.sizes[name])
    places = array.coords[name]
    return Dimension(str(name), len(places), places.values, {**places.encoding, **places.attrs})


def _aligned(name: str, mask: Any, array: xarray.DataArray) -> Any:
    """The values of a labelled mask, with the axes of `array`."""
    if not hasattr(mask, "variable"):
        return mask
    mask = mask.squeeze([d for d in mask.dims if mask.sizes[d] == 1 and d not in array.dims])
    if mask.dtype.kind == "f":  # xarray decodes a mask's own nodata as NaN, which marks nothing
        mask = mask.fillna(0)
    if any(array.sizes.get(dimension) != length for dimension, length in mask.sizes.items()):
        raise InpaintError(
            f"{name} has dimensions {dict(mask.sizes)} but the data has {dict(array.sizes)}; "
            "rename them or resample it"
        )
    for dimension in mask.dims:
        order = order_of(_dimension(mask, dimension), _dimension(array, dimension))
        if order is None:
            raise InpaintError(
                f"{name} has other coordinates along {dimension} than the data; "
                "resample it, or pass its .data to match cell by cell"
            )
        if (np.diff(order) != 1).any():
            mask = mask.isel({dimension: order})
    return mask.variable.set_dims(array.dims).data


def _each(function: Callable[..., Array], dtype: Any, *arrays: Any) -> Any:
    """Apply a function value by value: to lazy arrays, lazily."""
    first, *others = arrays
    if isinstance(first, np.ndarray):
        return function(*arrays)
    return first.map_blocks(function, *others, meta=np.empty((0,) * first.ndim, dtype))


def _is_empty(coding: Coding, stored: Array) -> Array:
    return coding.invalid(stored) | np.isin(stored.view(coding.dtype), coding.markers)


def _is_invalid(coding: Coding, values: Array) -> Array:
    return coding.beyond(coding.exact(values))


def _storable(coding: Coding, before: Array, filled: Array) -> Array:
    """On saving, xarray would let a fill beyond the packed range wrap round to its other end."""
    is_new = (filled != before) & np.isfinite(filled)
    if not is_new.any() or coding.beyond(coding.exact(before[filled == before])).any():
        return filled  # the encoding is then not of these values
    values, exact = filled[is_new], coding.exact(filled[is_new]).astype(np.float64)
    numbers = coding.nearest(exact)
    moved = numbers != (exact.astype(coding.dtype) if coding.dtype.kind == "f" else np.rint(exact))
    values[moved] = coding.values(numbers[moved])
    filled = filled.copy()
    filled[is_new] = values
    return filled
