"""Fill in the missing parts of images, videos and volumes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

if TYPE_CHECKING:
    from spc_cli.adapters.labelled import inpaint_xarray
    from spc_cli.adapters.lazy import inpaint_dask
    from spc_cli.core.errors import InpaintError, OptionError
    from spc_cli.core.progress import Progress, Step, Stop
    from spc_cli.detection.api import detect
    from spc_cli.inpainting.api import complete, inpaint
    from spc_cli.inpainting.remains.api import grow_mask
    from spc_cli.reports.metrics import psnr, sdr, ssim
    from spc_cli.reports.model_file import load_model, save_model
    from spc_cli.solver.model import Model
    from spc_cli.solver.result import Result

__all__ = [
    "InpaintError",
    "Model",
    "OptionError",
    "Progress",
    "Result",
    "Step",
    "Stop",
    "complete",
    "detect",
    "grow_mask",
    "inpaint",
    "inpaint_dask",
    "inpaint_xarray",
    "load_model",
    "psnr",
    "save_model",
    "sdr",
    "ssim",
]

# Names load on first use, so that `--help` and shell completion do not wait for NumPy.
_MODULES = {
    "adapters.labelled": ("inpaint_xarray",),
    "adapters.lazy": ("inpaint_dask",),
    "core.errors": ("InpaintError", "OptionError"),
    "inpainting.api": ("complete", "inpaint"),
    "inpainting.remains.api": ("grow_mask",),
    "detection.api": ("detect",),
    "reports.metrics": ("psnr", "sdr", "ssim"),
    "reports.model_file": ("load_model", "save_model"),
    "solver.model": ("Model",),
    "core.progress": ("Progress", "Step", "Stop"),
    "solver.result": ("Result",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
