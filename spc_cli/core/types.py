"""Array types."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Box = tuple[slice, ...]
