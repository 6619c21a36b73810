"""Measurements: cross-validation between smooth surfaces and the stages for pictures.

`python -m benchmarks.rasters` and `python -m benchmarks.tensors` check the constants.
"""
