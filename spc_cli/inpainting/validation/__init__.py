"""Held-back values, and what is decided by them."""
