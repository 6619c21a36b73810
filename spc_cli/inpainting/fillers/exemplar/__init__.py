"""Exemplar-based inpainting: holes are rebuilt from patches of their surroundings.

All of it works on stacks of windows, shaped (windows, planes, height, width). A place in a stack
is (window, row, column).
"""
