"""A model as a versioned `.npz` file of plain arrays. docs/reports.md gives the format."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.types import Array
from spc_cli.media import atomic_file
from spc_cli.solver.model import Model

FORMAT_VERSION = 1


def save_model(model: Model, path: str | Path) -> None:
    """Write a model's weights and factors as a NumPy `.npz`.

    Parameters
    ----------
    model : Model
        From `complete`, or from `inpaint` with the `paper` preset.
    path : str or Path
        Used exactly as given. An older file is replaced atomically.

    Examples
    --------
    >>> save_model(complete([[1.0, 2.0], [3.0, float("nan")]], rank=1).model, "model.npz")
    """
    factors: dict[str, Any] = {f"factor_{axis}": f for axis, f in enumerate(model.factors)}
    with atomic_file(path) as file:
        np.savez(file, format_version=FORMAT_VERSION, weights=model.weights, **factors)


def load_model(path: str | Path) -> Model:
    """Read what `save_model` or `--save-model` wrote. Nothing is ever unpickled.

    Parameters
    ----------
    path : str or Path
        An `.npz` file.

    Returns
    -------
    Model
        With weights of shape (rank,), and a factor of shape (length, rank) for each axis.

    Examples
    --------
    >>> save_model(complete([[1.0, 2.0], [3.0, float("nan")]], rank=1).model, "model.npz")
    >>> load_model("model.npz").to_tensor().shape
    (2, 2)
    """
    try:
        with (
            Path(path).open("rb") as file,
            np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays,
        ):
            if (version := int(np.asarray(arrays["format_version"]).item())) == FORMAT_VERSION:
                return _model({name: np.asarray(arrays[name]) for name in arrays})
    except OSError as error:
        raise InpaintError(f"{path}: cannot read: {error.strerror or error}") from error
    except (EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        cause = "not a saved model, or damaged; write one with --save-model"
        raise InpaintError(f"{path}: {cause}") from error
    raise InpaintError(
        f"{path}: the model has format version {version} and this release reads "
        f"{FORMAT_VERSION}; upgrade spc-inpaint"
    )


def _model(arrays: dict[str, Array]) -> Model:
    count = sum(name.startswith("factor_") for name in arrays)
    model = Model(arrays["weights"], [arrays[f"factor_{axis}"] for axis in range(count)])
    if {factor.shape[1:] for factor in model.factors} != {model.weights.shape}:
        raise ValueError("the factors and the weights differ in rank")
    return model
