"""Every source of "missing" and "ignored" -> the state of each value."""

from spc_cli.masks.alignment import lies_alike, turned
from spc_cli.masks.files import judge_mask, marked_by
from spc_cli.masks.frames import Frames
from spc_cli.masks.nodata import keep_off_markers, nodata_cells, with_voids_filled
from spc_cli.masks.options import Edits, MaskOptions
from spc_cli.masks.saving import check_mask_output, write_mask
from spc_cli.masks.sources import Masker
from spc_cli.masks.states import Mask
