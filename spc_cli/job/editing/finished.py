"""The rest of the pipeline, for a picture that has been masked and filled already."""

import numpy as np

from spc_cli.job.memory import MemoryRoute
from spc_cli.job.outputs import Content, Output
from spc_cli.job.route import JobState, Save
from spc_cli.masks import Edits, Mask, MaskOptions
from spc_cli.media import Media
from spc_cli.solver.result import Result

NO_EDITS = Edits(*[np.zeros((1, 1), bool)] * 3)
"""It counts as a source, so that an input needs no other."""


class FinishedRoute(MemoryRoute):
    def __init__(
        self, state: JobState, stored: Media, mask: Mask, result: Result, save: Save | None = None
    ) -> None:
        """`save` stands in for the writing of the main output."""
        super().__init__(state, stored)
        self._mask, self._result, self._save = mask, result, save

    def mask_options(self) -> MaskOptions:
        return MaskOptions(edits=NO_EDITS)

    def find_mask(self) -> Mask:
        return self._mask

    def validate(self) -> None:
        """Several fills may cover everything, which no single one can."""
        self.state.report(missing_fraction=self._mask.fraction)
        if self._mask.known.any():
            super().validate()

    def has_holes(self) -> bool:
        return self._save is not None or super().has_holes()

    def writer(self, output: Output) -> Save:
        if self._save is not None and output.content is Content.FILLED:
            return self._save
        return super().writer(output)

    def solve(self, mask: Mask) -> Result:
        return self._result
