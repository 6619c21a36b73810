"""One smooth PARAFAC model of a whole tensor, in competition with the local stages.

`python -m benchmarks.tensors` checks the constants.
"""
