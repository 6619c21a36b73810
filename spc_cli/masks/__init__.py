"""Every source of "missing" -> one boolean array."""

from spc_cli.masks.options import MaskOptions
from spc_cli.masks.saving import check_mask_output, write_mask
from spc_cli.masks.sources import Mask, find_missing

__all__ = ["Mask", "MaskOptions", "check_mask_output", "find_missing", "write_mask"]
