"""Exemplar-based inpainting of solid holes. None of it is in the SPC paper.

`python -m benchmarks.removal` checks the constants, on objects, strokes and buildings.
"""
