"""`python gdal_fill.py INPUT OUTPUT`: GDAL's fill, used as rasterio's documentation shows it."""

import sys

import rasterio
from rasterio.fill import fillnodata

if __name__ == "__main__":
    with rasterio.open(sys.argv[1]) as old:
        predictor = old.tags(ns="IMAGE_STRUCTURE").get("PREDICTOR", 1)
        with rasterio.open(sys.argv[2], "w", **old.profile, predictor=predictor) as new:
            for band in old.indexes:
                new.write(fillnodata(old.read(band), old.read_masks(band)), band)
