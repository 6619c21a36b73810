"""Measurements: a choice between smooth surfaces and the stages for pictures."""
