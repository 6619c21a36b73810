"""--paint: a local page that marks what is missing, and shows it filled.

    page/ <-HTTP-> server <-> session <-> run -> visit -> document -> job.editing

The page sends strokes and asks for tiles, so what travels depends on the screen and the hole, and
never on the size of the picture. `python -m benchmarks.paint` checks that.
"""
