"""The steps that a job takes for an input in one block, as one call."""

from spc_cli.core.boxes import box_of
from spc_cli.core.notes import Notes
from spc_cli.masks import Mask, Masker


class NotedMask(Mask):
    notes = ()


def find_missing(media, options, seed=0):
    masker = Masker(media, options, notes := Notes(), seed)
    masker.survey(lambda: [(box_of(media.data.shape), media)])
    masker.count(media, mask := NotedMask(*masker.mask(media)))
    masker.validate()
    mask.notes = tuple(notes)
    return mask
