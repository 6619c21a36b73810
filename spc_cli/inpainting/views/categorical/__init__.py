"""Fills that never lie between two classes or surfaces.

No benchmark covers these constants. `tests/inpainting/test_views.py` holds them to known answers.
"""
