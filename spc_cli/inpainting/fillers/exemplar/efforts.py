"""How hard each preset tries to rebuild a hole. Lengths are in depths of the hole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Candidate:
    """One way to lay a hole out."""

    rounds: Sequence[tuple[float, float]]
    """The side of the patches, and the weight of guessed pixels in matching them."""
    reach: float
    """How far from the hole sources are sought."""
    distance_penalty: float
    """The penalty of a source for each depth of distance."""
    overlap_penalty: float
    """The penalty of a source that is all hole."""
    bias_correction: float
    """How far a patch's mean colour is adjusted to its place."""
    membrane_weight: float
    """How much of the error on the boundary is spread into the hole."""
    sketched: bool = True
    """Whether it starts from SPC's sketch, and not from a harmonic fill."""
    bonus: float = 0.0
    """Taken off the natural logarithm of its misfit when candidates are compared."""


@dataclass(frozen=True)
class Effort:
    candidates: Sequence[Candidate]
    side: float
    """Of the patches that judge the candidates and copy the winner."""
    reach: float
    """How far from the hole those are sought."""
    layout_depth: float
    """The hole's depth in pixels on the level of the layout. Time grows with its fourth power."""
    searches: int
    """On each finer level. The layout, and levels on which the hole is deep, get one less."""
    sketch_steps: int
    """Of Fourier shrinkage in the sketch."""
    seam_steps: int
    """Of the same along the boundary."""
    sketch_weight: float
    """Of the sketch in the layout. It errs least across a narrow hole, and blurs a wide one."""
    sharpness: float
    """The power of the window by which patches fade. More blurs less, and errs more."""
    contrast: float
    """The fraction of an even texture's contrast that the fill is raised to."""
    draws_lines: bool = False
    """Whether straight lines are drawn through the layout."""
    rectifications: int = 0
    """How many planes of perspective are searched for sources, where there are straight lines."""


# Searches far, for what stands elsewhere in the picture: windows, brickwork, a shoreline.
_REPEATING = Candidate(
    rounds=[(2.6, 0.03), (2.6, 0.15), (1.8, 0.2), (1.8, 0.3), (1.8, 0.5), (1.2, 0.5), (1.2, 0.7)],
    reach=5.5,
    distance_penalty=0.2,
    overlap_penalty=6,
    bias_correction=0.4,
    membrane_weight=0.6,
    sketched=False,
)
# Searches within two depths, to continue the contours that enter the hole. Curves have no exact
# copy, hence the bonus.
_CONTINUING = Candidate(
    rounds=[(2.2, 0.03), (2.2, 0.15), (1.4, 0.2), (1.4, 0.4), (1.4, 0.5), (1.4, 0.6)],
    reach=2,
    distance_penalty=0.8,
    overlap_penalty=3,
    bias_correction=0.85,
    membrane_weight=1.1,
    bonus=0.6,
)
_BRIEF = replace(_REPEATING, rounds=[(2.2, 0.05), (2.2, 0.2), (1.4, 0.3), (1.4, 0.6)], reach=3.5)
_WIDE = replace(_REPEATING, rounds=[(3.6, 0.01), (3.6, 0.1), *_REPEATING.rounds[1:]])
# For a stroke, whose two sides are both in view of every patch.
_BRIDGING = Candidate(
    rounds=[(2.4, 0.1), (2.4, 0.3)],
    reach=3,
    distance_penalty=0.15,
    overlap_penalty=6,
    bias_correction=0.5,
    membrane_weight=0.6,
    bonus=0.6,
)

_STROKE = Effort(
    [_BRIDGING],
    side=1.8,
    reach=3,
    layout_depth=5,
    searches=2,
    sketch_steps=32,
    seam_steps=20,
    sketch_weight=0.68,
    sharpness=1.5,
    contrast=0.92,
)
STROKE_EFFORTS = {
    "fast": replace(
        _STROKE,
        candidates=[],
        reach=2.5,
        layout_depth=3.5,
        searches=1,
        sketch_steps=8,
        seam_steps=0,
    ),
    "balanced": _STROKE,
    "best": replace(_STROKE, candidates=[_BRIDGING, _REPEATING], reach=5.5, layout_depth=5.5),
}
_OBJECT = Effort(
    [_REPEATING, _CONTINUING],
    side=1.1,
    reach=5.5,
    layout_depth=9,
    searches=4,
    sketch_steps=32,
    seam_steps=12,
    sketch_weight=0.15,
    sharpness=2.3,
    contrast=0.72,
    draws_lines=True,
    rectifications=2,
)
QUICK = replace(
    _OBJECT, candidates=[_BRIEF], reach=3.5, layout_depth=7, searches=3, rectifications=0
)
OBJECT_EFFORTS = {
    "fast": QUICK,
    "balanced": _OBJECT,
    "best": replace(
        _OBJECT, candidates=[_REPEATING, _CONTINUING, _WIDE], layout_depth=11, rectifications=4
    ),
}
