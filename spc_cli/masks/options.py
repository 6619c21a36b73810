"""The options that say what is missing."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from spc_cli.core.errors import OptionError
from spc_cli.core.types import Array
from spc_cli.masks.frames import Frames
from spc_cli.masks.labels import parse_labels
from spc_cli.masks.plane import parse_box
from spc_cli.masks.values import parse_value
from spc_cli.media import Media


class Edits(NamedTuple):
    """What was painted by hand over the other sources. Each has the axes y and x."""

    marked: Array
    erased: Array
    """Neither missing nor ignored, whatever the other sources say."""
    protected: Array


@dataclass(frozen=True, kw_only=True)
class MaskOptions:
    """Named after the options. Sources combine by union. A bad value raises `OptionError`."""

    mask: str | Path | bytes | None = None
    """--mask: one file, or its content. White is missing."""
    decoded: Media | None = None
    """That file, if it has been read already."""
    ratio: float | None = None
    """--missing-ratio: the fraction to remove at random, from 0 up to but not including 1."""
    value: str | None = None
    """--missing-value as typed: "255", "-9999", "255,0,255", "#ff00ff" or a colour name."""
    tolerance: float = 0.0
    """--tolerance: how far each channel may be from `value`, in the data's units."""
    from_alpha: bool = False
    """--mask-from-alpha"""
    per_channel: bool = False
    """--per-channel: the mask, ratio and value mark single entries, not whole pixels."""
    invert: bool = False
    """--invert-mask"""
    threshold: float | None = None
    """--mask-threshold: the cut as a fraction of full scale, for the mask and for `from_alpha`."""
    grow: int | Literal["auto"] = 0
    """--grow: pixels to add on every side of what is missing, or "auto" for its remains."""
    boxes: tuple[str, ...] = ()
    """--box as typed: "X,Y,W,H"."""
    labels: str | None = None
    """--mask-values as typed: "3,8,9" or "person,car"."""
    detect: bool = False
    frames: str | None = None
    """--frames as typed: "4-7,1:30-2:05.5"."""
    within: tuple[str, ...] = ()
    """--within as typed: "X,Y,W,H"."""
    ignore_nan: bool = False
    ignore_unseen: bool = False
    ignore: str | Path | bytes | None = None
    """--ignore: one file, or its content. White is ignored."""
    inner_holes: bool = False
    max_distance: float | None = None
    """--max-distance, in cells."""
    wrap: str = ""
    """--wrap: the axes that have no border."""
    bayer: bool = False
    edits: Edits | None = None
    """From --paint."""
    partial: bool = False
    """Whether the mask comes as a file for each frame, so that it may show no background."""
    ignoring: bool = False
    """Whether `mask` is the file of --ignore; see `for_ignore`."""

    def __post_init__(self) -> None:
        if not 0 <= self.tolerance < math.inf:
            raise OptionError(f"--tolerance must be 0 or more, not {self.tolerance:g}")
        if self.value is not None:
            parse_value(self.value)
        if self.frames is not None:
            Frames.parse(self.frames)
        if self.labels is not None:
            parse_labels(self.labels)
        for box in self.boxes:
            parse_box(box)
        for box in self.within:
            parse_box(box, "--within")

    @property
    def has_source(self) -> bool:
        """Whether an option says what is missing."""
        given = any(each is not None for each in (self.mask, self.ratio, self.value, self.edits))
        return given or self.from_alpha or self.detect or bool(self.boxes)

    @property
    def reads_values(self) -> bool:
        """Whether a source looks at the data, and not just at its shape."""
        return self.value is not None or self.from_alpha or self.detect

    @property
    def fixed_growth(self) -> int:
        """The pixels of --grow, unless it follows the picture."""
        return 0 if self.grow == "auto" else self.grow

    @property
    def halo(self) -> int:
        """How far --grow and --max-distance look from a value."""
        return self.fixed_growth + math.ceil(self.max_distance or 0)

    def for_ignore(self) -> "MaskOptions":
        """The options that read the file of --ignore, which the mask's modifiers do not touch."""
        return MaskOptions(
            mask=self.ignore, per_channel=self.per_channel, partial=self.partial, ignoring=True
        )

    def check(self) -> None:
        """Raise `OptionError` for an option that has nothing to act on. Call it with `mask` set."""
        if self.invert and self.mask is None:
            raise OptionError("--invert-mask needs --mask")
        if self.labels is not None and self.mask is None:
            raise OptionError("--mask-values needs --mask")
        if self.labels is not None and self.threshold is not None and not self.from_alpha:
            raise OptionError("--mask-values leaves --mask-threshold no use; drop one of them")
        if self.threshold is not None and self.mask is None and not self.from_alpha:
            raise OptionError("--mask-threshold needs --mask or --mask-from-alpha")
        if self.grow == "auto" and self.ratio is not None:
            raise OptionError("--missing-ratio removes no object for --grow auto; give a number")
        if self.tolerance and self.value is None:
            raise OptionError("--tolerance needs --missing-value")
