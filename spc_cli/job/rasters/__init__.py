"""Pictures, rasters and volumes."""

from spc_cli.job.whole import steps

__all__ = ["steps"]
