"""Sums over the blocks of one input, and the errors and notes that follow from them."""

import numpy as np

from spc_cli.core.errors import InpaintError, NoSourceError
from spc_cli.core.marks import count
from spc_cli.core.notes import NOTHING_MISSING, Note
from spc_cli.core.types import Array, Box
from spc_cli.masks.blended_edge import BlendedEdge
from spc_cli.masks.empty_cells import FilledAreas, Series
from spc_cli.masks.nodata import declares_nodata, nodata_cells
from spc_cli.masks.options import MaskOptions
from spc_cli.masks.states import Marked, Mask, not_finite_cells, union, without
from spc_cli.masks.values import channel_values, stray_marker
from spc_cli.media import Media


class Census:
    def __init__(
        self, whole: Media, series: Series, options: MaskOptions, notes: list[str]
    ) -> None:
        self._whole, self._options, self._notes = whole, options, notes
        self._values = self._missing = self._ignored = 0
        self._declares_nodata = self._has_unmarked_nan = self._fills_nan = False
        may_be_empty = whole.data.dtype.kind == "f" or declares_nodata(whole)
        self._areas = FilledAreas(whole, series) if may_be_empty else None
        self._edge = BlendedEdge()

    def inspect(self, part: Media, sources: Array, held: Array | None, marked: Marked) -> None:
        """A block before --grow: what the `sources` mark, and where --missing-value is `held`."""
        if part.data.dtype.kind == "f":  # nothing else is missing without being marked
            unmarked = without(marked.missing, without(sources, marked.skipped))
            self._has_unmarked_nan |= bool(unmarked.any())
        options = self._options
        has_note = part.lossy and not options.tolerance  # which suggests --grow already
        if held is not None and not (options.grow or has_note):
            unknown = union(held, marked.missing, marked.ignored, marked.nodata)
            value = channel_values(part, str(options.value))
            self._edge.add(part, value, held & marked.missing, unknown)

    def count(self, part: Media, window: Box, mask: Mask) -> None:
        """A block with its final mask. A reader may find things in it that no header tells."""
        self._notes += [note for note in part.notes if note not in self._whole.notes]
        self._declares_nodata |= declares_nodata(part)
        self._values += mask.missing.size
        self._missing += count(mask.missing)
        self._ignored += 0 if mask.ignored is None else count(mask.ignored)
        if self._areas is not None:
            nan = not_finite_cells(part) if mask.fraction else None
            self._fills_nan |= nan is not None and bool((nan & mask.missing).any())
            empty = union(np.array(False), nan, nodata_cells(part) if mask.fraction else None)
            filled = empty & mask.missing if empty.any() else empty
            self._areas.add(window, np.broadcast_to(filled, part.data.shape))
        if part.data.dtype.kind == "f" and (marker := stray_marker(part.data, mask.known)):
            text = (
                f"{marker:g} looks like a nodata marker but counts as known; if it is one, "
                f"give --missing-value={marker:g} --per-channel"
            )
            self._notes.append(Note(text, "stray marker"))

    def validate(self) -> float:
        """The missing fraction of all that was counted. Adds the notes on the whole, or raises."""
        whole, missing, ignored = self._whole, self._missing, self._ignored
        may_hold_nan = ignored and whole.data.dtype.kind == "f"
        if not (missing or may_hold_nan or self._options.has_source or self._declares_nodata):
            alpha = "; --mask-from-alpha fills what is transparent" if whole.has_alpha else ""
            raise NoSourceError(
                f"{whole.name}: nothing says what is missing; brush over it with --paint, or give "
                f"--mask, --box, --detect, --missing-value or --missing-ratio{alpha}"
            )
        if missing and missing + ignored == self._values:
            hint = "; in a mask white is missing, and --invert-mask swaps that"
            raise InpaintError(
                f"{whole.name}: everything is missing{' or ignored' if ignored else ''}, "
                f"so nothing is known to fill from{hint if self._options.mask else ''}"
            )
        if missing:
            self._add_hints()
        else:
            outside = " outside what is ignored" if ignored else ""
            text = f"nothing is missing{outside}, so the output is a copy of the input"
            self._notes.append(Note(text, NOTHING_MISSING))
        return missing / self._values

    def _add_hints(self) -> None:
        options = self._options
        if self._edge.is_found:
            self._notes.append(
                f"the pixels around {options.value} are a blend with it, as after a rotation, "
                "and would leave a line; add --grow 1, or --grow 2 for a softer edge"
            )
        # --inner-holes may spare what is unmarked.
        fills_unmarked = options.has_source and self._has_unmarked_nan and self._fills_nan
        if fills_unmarked:
            self._notes.append(
                "NaN or infinity that the options do not mark is filled too; "
                "--ignore-nan leaves it alone"
            )
        is_unasked = fills_unmarked or not options.has_source or options.value is not None
        if is_unasked and self._areas is not None and (hint := self._areas.hint()):
            self._notes.append(hint)
