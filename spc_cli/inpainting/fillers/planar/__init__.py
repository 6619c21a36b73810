"""Deep holes in front of planes, filled where they are rectified. Not in the paper.

Points are (row, column) along the first axis of an array. Lengths are in depths of the hole unless
they are said to be pixels. `python -m benchmarks.removal` checks the constants.
"""
