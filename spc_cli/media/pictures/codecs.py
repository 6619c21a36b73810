"""imagecodecs, for samples deeper than Pillow keeps. It is slow to load, so import this late."""

import logging

import imagecodecs

__all__ = ["imagecodecs"]

# Without a handler, libpng's remarks on harmless oddities would be printed.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())
