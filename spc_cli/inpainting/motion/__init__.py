"""Filling footage from what other frames show."""
