"""The old home of `orientation`."""

from spc_cli.media.pictures.orientation import stored, upright

__all__ = ["stored", "upright"]
