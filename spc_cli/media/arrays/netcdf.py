"""NetCDF, classic and 4. An output is a copy of the input in which only filled values differ."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spc_cli.core.boxes import box_of
from spc_cli.core.types import Array
from spc_cli.media.arrays.coding import unstorable
from spc_cli.media.arrays.netcdf_dataset import LIBRARY, opened, written
from spc_cli.media.arrays.netcdf_variable import Variable
from spc_cli.media.arrays.variables import DEFAULT_VARIABLE
from spc_cli.media.limits import check_array
from spc_cli.media.model import Dimension, Media, OutputFile, Source

_NAMES = {"x": "x", "y": "y", "z": "z", "t": "time", "c": "band", "n": "sample"}
_COORDINATE_ATTRIBUTES = ("units", "calendar", "axis", "positive", "standard_name", "long_name")


class Details(NamedTuple):
    source: Source
    dimensions: Sequence[Dimension]


def read(source: Source) -> Media:
    with opened(source) as dataset:
        variable = Variable(dataset, source.variable)
        check_array(variable.shape, variable.coding.value_dtype.itemsize)
        media = variable.read(variable.describe())
    return replace(media, details=Details(source, variable.dimensions))


def obstacle(media: Media, format_name: str) -> str | None:
    return unstorable(media.data.dtype)


def write(media: Media, data: Array, output: OutputFile) -> None:
    details: Details | None = media.details
    if details is not None and data.dtype != bool:
        with written(output.file, details.source) as dataset:
            copy = Variable(dataset, media.variable)
            copy.replace(box_of(data.shape), data, media.filled, output.notes)
        return
    with written(output.file, None) as dataset, LIBRARY:
        dimensions = details.dimensions if details else dimensions_of(media)
        variable = create(dataset, dimensions, data.dtype, media.nodata)
        variable[...] = data.view(np.uint8) if data.dtype == bool else data


def create(
    dataset: Any,
    dimensions: Sequence[Dimension],
    dtype: np.dtype[Any],
    nodata: Sequence[float] = (),
    chunks: Sequence[int] | None = None,
) -> Any:
    """A new variable, with its coordinates. Booleans become the bytes of one named "mask"."""
    for name, length, places, attributes in {each.name: each for each in dimensions}.values():
        dataset.createDimension(name, length)
        if places is not None and places.dtype.kind in "iuf":
            coordinate = dataset.createVariable(name, places.dtype, (name,))
            coordinate.setncatts(
                {k: attributes[k] for k in _COORDINATE_ATTRIBUTES if k in attributes}
            )
            coordinate[:] = places
    is_mask = dtype == np.bool_
    variable = dataset.createVariable(
        "mask" if is_mask else DEFAULT_VARIABLE,
        np.uint8 if is_mask else dtype,
        [each.name for each in dimensions],
        compression="zlib",
        complevel=1,
        chunksizes=chunks,
        fill_value=nodata[0] if nodata else False,
    )
    variable.set_auto_maskandscale(False)
    if nodata[1:]:
        variable.missing_value = np.array(nodata[1:], dtype)
    return variable


def dimensions_of(media: Media) -> list[Dimension]:
    """For data from another format. A map whose rows run east gets its coordinates."""
    places = {}
    if media.placement and len(media.placement.axes) == 2:
        (rows, columns), ((skew, across, left), (down, tilt, top), _), _ = media.placement
        if skew == tilt == 0:
            places[rows] = top + down * np.arange(media.data.shape[rows])
            places[columns] = left + across * np.arange(media.data.shape[columns])
    dimensions = []
    for axis, (letter, length) in enumerate(zip(media.layout, media.data.shape, strict=True)):
        name = _NAMES[letter] + (str(axis) if media.layout.count(letter) > 1 else "")
        dimensions.append(Dimension(name, length, places.get(axis), {"axis": letter.upper()}))
    return dimensions
