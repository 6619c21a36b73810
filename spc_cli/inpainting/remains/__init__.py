"""What a rough mask leaves of an object: a sliver, a soft or smeared edge, and its shadow.

`python -m benchmarks.rough` checks the constants.
"""
