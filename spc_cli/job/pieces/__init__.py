"""An input too large to hold, as windows around its holes: long video and huge rasters.

crew = Crew(settings, means)
for piece, result in crew.solve(pieces):
    ...
record = with_result(record, crew.merged.result(), settings, means)
"""

from spc_cli.job.pieces.blending import cross_fade, mix, ramp
from spc_cli.job.pieces.crew import Crew
from spc_cli.job.pieces.piece import Piece, solve_piece

__all__ = ["Crew", "Piece", "cross_fade", "mix", "ramp", "solve_piece"]
