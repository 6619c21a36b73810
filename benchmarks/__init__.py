"""Measurements of the project: beside its peers, against the paper, and at scale."""
