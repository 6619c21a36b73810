"""How hard each preset tries to remove an object. Lengths are in depths of the hole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from spc_cli.inpainting.fillers.predict.sequence import Stage


class PatchTransform(IntEnum):
    """How a patch is changed as it is copied."""

    PLAIN = 0
    MIRRORED = 1
    UPSIDE_DOWN = 2
    SMALLER = 3
    LARGER = 4
    LEFT = 5
    RIGHT = 6


@dataclass(frozen=True)
class Candidate:
    """One way to lay a hole out."""

    rounds: Sequence[tuple[float, float]]
    """The side of the patches, and the weight of guessed pixels in matching them."""
    transforms: Sequence[PatchTransform]
    reach: float
    """How far from the hole sources are sought."""
    distance_penalty: float
    """The penalty of a source for each depth of distance."""
    overlap_penalty: float
    """The penalty of a source that is all hole. Less lets edges run on from the very rim."""
    bias_correction: float
    """How far a patch's mean colour is adjusted to its place."""
    membrane_weight: float
    """How much of the error on the rim is spread into the hole."""
    sketched: bool = True
    """Whether it starts from SPC's sketch, and not from a harmonic fill."""
    bonus: float = 0.0
    """Taken off the natural logarithm of its misfit when candidates are compared."""


@dataclass(frozen=True)
class Effort:
    candidates: Sequence[Candidate]
    transforms: Sequence[PatchTransform]
    """Of the patches that are copied in the end."""
    layout_depth: float = 9
    """The hole's depth in pixels on the level of the layout. Time grows with its square."""
    searches: int = 2
    """On each finer level."""
    frames: int = 0
    """How many frames of perspective are searched for sources, where there are straight lines."""
    sketch_weight: float = 0
    """Of the sketch in the layout. It errs least across a narrow hole, and blurs a wide one."""
    predicts_edges: bool = False
    """Whether the sketch's stages run again at full size, where isolated edges cross."""


class Recipe(NamedTuple):
    effort: Effort
    sketch: Sequence[Stage]
    """They make the first guess at what is hidden, on a coarse level."""
    shading: Sequence[Stage] = ()
    """If any, they predict the hole at full size, and the copy adds only what is finer."""


_FLAT = (PatchTransform.PLAIN, PatchTransform.MIRRORED)
_CURVED = (*_FLAT, PatchTransform.UPSIDE_DOWN, PatchTransform.LEFT, PatchTransform.RIGHT)
_PERSPECTIVE = (*_FLAT, PatchTransform.SMALLER, PatchTransform.LARGER)
# Finds what stands elsewhere in the picture: windows, brickwork, a shoreline.
_REPEATING = Candidate(
    rounds=[(2.6, 0.03), (2.6, 0.15), (1.8, 0.2), (1.8, 0.3), (1.8, 0.5), (1.2, 0.5), (1.2, 0.7)],
    transforms=_FLAT,
    reach=5.5,
    distance_penalty=0.2,
    overlap_penalty=6,
    bias_correction=0.4,
    membrane_weight=0.6,
    sketched=False,
)
# Carries on what is at the rim, where the other would bite a piece out of a lone object. Its
# curves have no exact copy, hence the bonus.
_CONTINUING = Candidate(
    rounds=[(2.2, 0.03), (2.2, 0.15), (1.4, 0.2), (1.4, 0.4), (1.4, 0.5), (1.4, 0.6)],
    transforms=_CURVED,
    reach=2,
    distance_penalty=0.8,
    overlap_penalty=3,
    bias_correction=0.85,
    membrane_weight=1.1,
    bonus=0.45,
)
# Variants of those two: fewer rounds, wider patches, scaled sources, and narrower patches.
_BRIEF = replace(_REPEATING, rounds=[(2.2, 0.05), (2.2, 0.2), (1.4, 0.3), (1.4, 0.6)], reach=3.5)
_WHOLE = replace(_REPEATING, rounds=[(3.6, 0.01), (3.6, 0.1), *_REPEATING.rounds[1:]])
_RECEDING = replace(
    _REPEATING,
    transforms=_PERSPECTIVE,
    distance_penalty=0.35,
    bias_correction=0.6,
    membrane_weight=0.9,
)
_CLOSE = replace(
    _CONTINUING, rounds=[(1.6, 0.03), *_CONTINUING.rounds[2:], (1, 0.6)], overlap_penalty=3
)

# For a stroke, whose two sides are both in view of every patch.
_BRIDGING = replace(
    _CONTINUING,
    rounds=[(2.4, 0.1), (2.4, 0.3)],
    reach=4.5,
    distance_penalty=0.3,
    overlap_penalty=6,
    bias_correction=0.5,
    membrane_weight=0.6,
)

STROKE_EFFORTS = {
    "fast": Effort(
        [replace(_BRIDGING, transforms=_FLAT, reach=3)], _FLAT, 3.5, 1, sketch_weight=0.3
    ),
    "balanced": Effort([_BRIDGING], _CURVED, 4.5, 1, sketch_weight=0.6, predicts_edges=True),
    "best": Effort(
        [_BRIDGING, _REPEATING], _CURVED, 5.5, 2, sketch_weight=0.6, predicts_edges=True
    ),
}
QUICK = Effort([_BRIEF], _FLAT, layout_depth=7, searches=1)
EFFORTS = {
    "fast": QUICK,
    "balanced": Effort([_REPEATING, _CONTINUING], _CURVED, frames=2),
    "best": Effort(
        [_REPEATING, _CONTINUING, _WHOLE, _RECEDING, _CLOSE],
        tuple(PatchTransform),
        11,
        searches=3,
        frames=4,
    ),
}
