"""One variable of an open NetCDF file: what it is, and its values a box at a time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import netCDF4
import numpy as np

from spc_cli.core.boxes import origin, shifted
from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array, Box
from spc_cli.media.arrays import cf_axes
from spc_cli.media.arrays.cf_values import coding_of, declares_nan
from spc_cli.media.arrays.netcdf_dataset import LIBRARY, attributes_of, chosen_name
from spc_cli.media.meaning import with_attributes
from spc_cli.media.model import Dimension, Media, Metadata
from spc_cli.media.tiff import geo

_HIDDEN_FILL_VALUE = "_FillValu_"  # as long as the real name, so that the data need not move
_EPOCH = "seconds since 1970-01-01"
_ROUNDING = ("_Quantize", "least_significant_digit")


class Variable:
    def __init__(self, dataset: Any, wanted: str | None) -> None:
        with LIBRARY:
            self.name = chosen_name(dataset, wanted)
            self._variable = variable = dataset[self.name]
            self.attributes = attributes_of(variable)
            self.dimensions = [_dimension(variable, each) for each in variable.get_dims()]
            self.shape: tuple[int, ...] = variable.shape
            self._is_enum = isinstance(variable.datatype, netCDF4.EnumType)
            chunks = variable.chunking()
        self.chunks = tuple(chunks) if isinstance(chunks, list) else None
        """The shape of the parts that are stored together, unless all lies in C order."""
        self._dtype = variable.dtype.newbyteorder("=")
        self._declared = coding_of(self._dtype, self.attributes)
        self.coding = self._declared
        # What was never written holds the type's default. Bytes have no value to spare for that.
        has_default = self._dtype.itemsize > 1 and self._dtype == self.coding.dtype
        if has_default and "_FillValue" not in self.attributes:
            default = self._dtype.type(netCDF4.default_fillvals[self._dtype.str[1:]]).item()
            markers = dict.fromkeys((*self.coding.markers, default))
            self.coding = self.coding._replace(markers=tuple(markers))

    def describe(self) -> Media:
        """What the header says. Its data and its voids are a broadcast zero."""
        coding, axes = self.coding, cf_axes.axes_of(self.dimensions)
        names = (f"{each.name} as {axis}" for each, axis in zip(self.dimensions, axes, strict=True))
        notes = [f"filling '{self.name}', with {', '.join(names)}"]
        placement = cf_axes.placement_of(self.dimensions, axes)
        if placement and placement.affine[1, 0] > 0:  # map viewers show it the other way up
            notes[0] += "; row 0 is its southern edge"
        plane = [each for each, axis in zip(self.dimensions, axes, strict=True) if axis in "yx"]
        on_the_map = Metadata()
        if placement and axes.removesuffix("c").endswith("yx") and all(map(cf_axes.is_even, plane)):
            on_the_map = Metadata(geotiff=geo.placing_tags(placement))
        media = Media(
            np.broadcast_to(np.zeros((), coding.value_dtype), self.shape),
            axes,
            nodata=coding.nodata,
            nan_is_nodata=declares_nan(self.attributes),
            voids=np.broadcast_to(False, self.shape) if coding.has_range else None,
            placement=placement,
            dimensions=tuple(map(_in_seconds, self.dimensions)),
            wrap=cf_axes.wrap_of(self.dimensions, axes),
            variable=self.name,
            companions="the file's coordinates, attributes and other variables",
            notes=tuple(notes),
            metadata=on_the_map,
        )
        return with_attributes(media, self.attributes, stored=self._dtype, is_enum=self._is_enum)

    def stored(self, box: Box = ()) -> Array:
        with LIBRARY:
            return np.asarray(self._variable[box or ...], self._dtype)

    def read(self, described: Media, box: Box = ()) -> Media:
        """Add the values of the box, by default all, and what only they can tell."""
        stored, coding = self.stored(box), self.coding
        if coding != self._declared and not (stored == coding.markers[-1]).any():
            coding = self._declared
        media = replace(described, data=coding.values(stored), nodata=coding.nodata, voids=None)
        if coding.has_range and (voids := coding.invalid(stored)).any():
            note = "values outside its valid range count as no data"
            return replace(media, voids=voids, notes=(*media.notes, note))
        return media

    def replace(self, box: Box, values: Array, filled: Array | None, notes: list[str]) -> None:
        """Store those of the values that are new or `filled`."""
        from scipy.ndimage import find_objects

        before = self.stored(box)
        after = self.coding.updated(before, values, filled, notes)
        changed = _bits(after) != _bits(before)
        with LIBRARY, self._fill_value_hidden():
            # Files may ask for rounding on writing, which must not reach the known values. And
            # an enum refuses to take back its own marker.
            only_changes = self._is_enum or any(k.startswith(_ROUNDING) for k in self.attributes)
            for part in _runs(changed) if only_changes else find_objects(changed.view(np.uint8)):
                self._variable[shifted(part, origin(box))] = after[part]
        if ((_bits(self.stored(box)) != _bits(before)) & ~changed).any():
            raise InpaintError(
                f"the compression of '{self.name}' alters known values; write another format"
            )

    @contextmanager
    def _fill_value_hidden(self) -> Iterator[None]:
        """The library writes to no variable of a classic file whose _FillValue has another type."""
        marker = np.asarray(self.attributes.get("_FillValue", self._dtype.type()))
        is_classic = self._variable.group().data_model.startswith("NETCDF3")
        if not is_classic or (marker.dtype == self._dtype and marker.size == 1):
            yield
            return
        self._variable.renameAttribute("_FillValue", _HIDDEN_FILL_VALUE)
        yield
        self._variable.renameAttribute(_HIDDEN_FILL_VALUE, "_FillValue")


def _dimension(variable: Any, dimension: Any) -> Dimension:
    """Its coordinates lie in the variable's group, or in one above."""
    group = variable.group()
    while group is not None:
        found = group.variables.get(dimension.name)
        if found is not None and found.shape == (len(dimension),):
            places, attributes = np.asarray(found[:]), attributes_of(found)
            if places.dtype.kind in "iuf":
                with suppress(InpaintError):
                    coding = coding_of(places.dtype, attributes)
                    places = coding.values(places.astype(places.dtype.newbyteorder("=")))
            return Dimension(dimension.name, len(dimension), places, attributes)
        group = group.parent
    return Dimension(dimension.name, len(dimension))


def _in_seconds(dimension: Dimension) -> Dimension:
    """Times on a scale that all files share."""
    if dimension.coordinates is not None and " since " in dimension.says("units"):
        calendar: Any = dimension.says("calendar") or "standard"
        with suppress(ValueError, TypeError, OverflowError):
            dates = netCDF4.num2date(dimension.coordinates, dimension.attributes["units"], calendar)
            seconds = np.asarray(netCDF4.date2num(dates, _EPOCH, calendar), np.float64)
            attributes = {**dimension.attributes, "units": _EPOCH}
            return dimension._replace(coordinates=seconds, attributes=attributes)
    return dimension


def _bits(numbers: Array) -> Array:
    return numbers.view(f"u{numbers.itemsize}")


def _runs(changed: Array) -> Iterator[Box]:
    """Each unbroken run of changes along the last axis."""
    edges = np.argwhere(np.diff(changed, prepend=False, append=False)).tolist()
    for (*line, start), (*_, stop) in zip(edges[::2], edges[1::2], strict=True):
        yield (*(slice(at, at + 1) for at in line), slice(start, stop))
