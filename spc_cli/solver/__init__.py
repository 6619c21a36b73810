"""Smooth PARAFAC completion (Yokota, Zhao and Cichocki, 2016), on arrays."""
