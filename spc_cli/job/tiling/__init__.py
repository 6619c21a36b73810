"""An input too large to hold, as tiles around its holes: long video and huge rasters."""

from spc_cli.job.tiling.executor import TileExecutor
from spc_cli.job.tiling.tile import Tile, cross_fade, mix, solve_tile
