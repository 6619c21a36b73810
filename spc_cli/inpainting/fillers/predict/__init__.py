"""The stages that predict missing values. Each improves a `Canvas` (*space, channels) in place.

`python -m benchmarks.compare` checks the constants.
"""
