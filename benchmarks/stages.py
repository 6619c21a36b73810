"""The stages of a solid hole's fill, and how to leave each out in this process."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any
from unittest import mock

from spc_cli.inpainting.fillers.exemplar import efforts

_PACKAGE = "spc_cli.inpainting."


def _nothing(*_: object) -> None:
    return None


# What stands in for a name in the package, or for a field of every effort.
STAGES: dict[str, dict[str, Any]] = {
    "boundary": {"plan.planner._boundary": _nothing, "plan.planner.read_table": _nothing},
    "table": {"plan.planner.read_table": _nothing},
    "ground": {"plan.planner._has_ground": _nothing},
    "rules": {"boundary.rules._MOST_ENDS": 0},
    "grain": {"fillers.plain.matching_grain": lambda *_: 0},
    "spc": {"fillers.exemplar.layout.fit_batch": _nothing},
    "stripes": {"fillers.exemplar.layout.shrink_stack": lambda *_: 0},
    "lines": {"draws_lines": False},
    "candidates": {"candidates": []},
    "textures": {"fillers.exemplar.appearance._TEXTURE_WEIGHT": 0},
    "pull": {"fillers.exemplar.rebuilding._PULL": 0},
    "perspective": {"rectifications": 0},
    "contrast": {"plan.execute.match_contrast": _nothing},
    "seams": {"seam_steps": 0},
    "palette": {"plan.execute.keep_palette": _nothing},
}


@contextmanager
def left_out(stage: str) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in STAGES[stage].items():
            if "." in name:
                stack.enter_context(mock.patch(_PACKAGE + name, value))
                continue
            for table in (efforts.STROKE_EFFORTS, efforts.OBJECT_EFFORTS):
                changed = {key: replace(each, **{name: value}) for key, each in table.items()}
                stack.enter_context(mock.patch.dict(table, changed))
        yield
