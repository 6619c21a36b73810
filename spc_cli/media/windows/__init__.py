"""Files that are read a window at a time, and written back with some windows changed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from spc_cli.media.faults import error_context, unreadable
from spc_cli.media.formats import identify
from spc_cli.media.model import Source
from spc_cli.media.reading import introduced
from spc_cli.media.windows.raster import Raster

_MODULES = {"TIFF": "tiff", "NumPy": "npy", "NetCDF": "netcdf"}


def module_for(format_name: str) -> ModuleType:
    """It has `open_raster`, and `write_mask`, which asks for one window's booleans at a time."""
    return import_module(f"{__name__}.{_MODULES[format_name]}")


@contextmanager
def open_raster(
    path: str, name: str, *, variable: str | None = None, least_values: int = 0
) -> Iterator[Raster | None]:
    """None unless the file can be read by windows and holds at least `least_values`.

    A file that ends too early is refused here, where no limit on its size hides that. Any other
    fault is left to `media.read` to say.
    """
    source, raster = Source(Path(path), variable), None
    with ExitStack() as stack:
        try:
            if Path(path).is_file() and (format := identify(source.head())).name in _MODULES:
                raster = module_for(format.name).open_raster(source, least_values, stack)
        except EOFError:
            with error_context(name, unreadable(format.name)):
                raise
        except Exception:
            raster = None
        if raster is not None:
            raster.media = introduced(raster.media, name, format, source)
        yield raster
