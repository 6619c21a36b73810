"""The one result type of the library."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from spc_cli.core.progress import Step, Stop
from spc_cli.core.types import Array
from spc_cli.solver.model import Model


@dataclass(frozen=True)
class Result:
    """The outcome of `inpaint` or `complete`.

    Attributes
    ----------
    data : ndarray, with the input's shape and dtype
        The filled array, equal to the input wherever that is not missing.
    stop : Stop
        Why the run ended.
    history : tuple of Step
        One entry per iteration. For tiles it is the mean over all of them.
    model : Model or None
        The single model of `complete` and of the "paper" preset.
    estimated_rmse : float or None
        The predicted root mean squared error of the filled values, if it was asked for.
    notes : tuple of str
        What the caller should know about how the data was filled.
    fillers : mapping of str to int
        How many values each method filled, by its name in the manual.
    reasons : tuple of str
        Why those methods were chosen, in words that may change.
    rank : int or None
        The rank of the model, or of each tile.
    iterations : int
        The length of `history`.

    Examples
    --------
    >>> import numpy as np
    >>> result = inpaint(np.array([[5.0, 5.0], [5.0, np.nan]]))
    >>> result.data.tolist(), result.stop == Stop.DONE
    ([[5.0, 5.0], [5.0, 5.0]], True)
    """

    data: Array
    stop: Stop
    history: tuple[Step, ...] = ()
    model: Model | None = None
    estimated_rmse: float | None = None
    notes: tuple[str, ...] = ()
    fillers: Mapping[str, int] = field(default_factory=dict)
    reasons: tuple[str, ...] = ()

    @property
    def rank(self) -> int | None:
        return self.history[-1].rank if self.history else None

    @property
    def iterations(self) -> int:
        return len(self.history)


def apportioned(fillers: Mapping[str, int], total: int) -> dict[str, int]:
    """The same shares of `total`, for a fill that covered more: a halo, or another view."""
    counted, so_far, shares = sum(fillers.values()) or 1, 0, dict[str, int]()
    for name, count in fillers.items():
        so_far += count
        shares[name] = round(total * so_far / counted) - sum(shares.values())
    return {name: share for name, share in shares.items() if share}
