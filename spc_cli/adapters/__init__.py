"""`inpaint` for the arrays of other libraries: Dask's, which are lazy, and xarray's."""
