"""Blind detection of impulse noise and faulty lines, as Bayesian outlier detection.

An inlier is a value of the true picture, and an outlier one that damage has replaced. `priors`
estimates the rate of outliers, `prediction`, `kriging` and `sampling` predict each pixel from the
others, `posterior` applies Bayes' rule, and `impulses` iterates. None of this is in the SPC paper.

`python -m benchmarks.detection` checks the constants.
"""
