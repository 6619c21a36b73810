"""The one result type of the library."""

from dataclasses import dataclass

from spc_cli.core.progress import Step, Stop
from spc_cli.core.types import Array
from spc_cli.solver.model import Model


@dataclass(frozen=True)
class Result:
    """The outcome of `inpaint` or `complete`."""

    data: Array
    """The filled array, with the input's shape and dtype, equal to it where known."""
    stop: Stop
    history: tuple[Step, ...] = ()
    """One entry per iteration. For tiles it is the mean over all of them."""
    model: Model | None = None
    """The single model of `complete` and of the `paper` preset."""
    estimated_rmse: float | None = None
    """The predicted root mean squared error of the filled values, if it was asked for."""
    notes: tuple[str, ...] = ()
    """What the caller should know about how the data was filled."""

    @property
    def rank(self) -> int | None:
        """The rank of the model, or of each tile."""
        return self.history[-1].rank if self.history else None

    @property
    def iterations(self) -> int:
        return len(self.history)
