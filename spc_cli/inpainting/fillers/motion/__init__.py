"""Video inpainting by flow-guided propagation: holes are filled from what other frames show.

Values are z-scores, and errors their mean squares. Times are in frames, lengths in pixels or in
cells of `planes.CELL` pixels. `python -m benchmarks.video` checks the constants on a logo; those of
the layers and of block matching have only the moving scenes of `tests/inpainting/test_motion.py`.
"""
