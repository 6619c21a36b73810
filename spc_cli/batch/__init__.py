"""Inputs -> jobs -> an executor, local or Dask."""
