"""Decides once how each hole of a picture is filled, and carries that out.

`planner` labels and measures the holes and returns a `HolePlan` for each piece. `execute` cuts
their windows, stacks those of like size, and hands them to the fillers.
"""
