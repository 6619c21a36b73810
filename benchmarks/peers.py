"""Fill one image with one peer: `python -m benchmarks.peers NAME DAMAGED MASK OUTPUT`.

Each peer imports its own library when it is called, so that its time holds no other's start-up.
"""

import sys
from collections.abc import Callable

import numpy as np
from PIL import Image

from benchmarks.baselines.admm import Array

Fill = Callable[[Array, Array], Array]
"""(8-bit image, missing) -> values from 0 to 255."""

_TELEA_RADIUS = 3
# Tuned as HaLRTC was. The rank gives the model this many parameters for each known value (tried
# 0.1 to 0.8), with this ridge (tried 0 to 8). They score 21.6 dB; without a ridge, 19.6 at best.
_PARAFAC_PARAMETERS, _PARAFAC_RIDGE = 0.4, 1.0


def _by_pixels(fill: Fill) -> Fill:
    """Adapt a peer that takes one mask for all channels. If they differ, it fills each alone.

    The copies are because compiled code wants contiguous, writable arrays.
    """

    def adapted(image: Array, missing: Array) -> Array:
        if image.ndim == 2:
            return fill(image, missing.copy())
        if (missing == missing[..., :1]).all():
            return fill(image, missing[..., 0].copy())
        channels = range(image.shape[2])
        return np.dstack([fill(image[..., c].copy(), missing[..., c].copy()) for c in channels])

    return adapted


def _biharmonic(image: Array, missing: Array) -> Array:
    from skimage.restoration import inpaint_biharmonic

    return 255 * inpaint_biharmonic(image, missing, channel_axis=2 if image.ndim == 3 else None)


def _telea(image: Array, missing: Array) -> Array:
    import cv2

    return cv2.inpaint(image, missing.astype(np.uint8), _TELEA_RADIUS, cv2.INPAINT_TELEA)


def _fsr(image: Array, missing: Array) -> Array:
    """Frequency selective reconstruction, in its fast profile. Its mask marks what is known."""
    from cv2 import xphoto

    output = np.empty_like(image)
    xphoto.inpaint(
        image, np.where(missing, 0, 255).astype(np.uint8), output, xphoto.INPAINT_FSR_FAST
    )
    return output


def _parafac(image: Array, missing: Array) -> Array:
    from tensorly import cp_to_tensor
    from tensorly.decomposition import parafac

    known = ~missing
    rank = max(1, round(_PARAFAC_PARAMETERS * known.sum() / sum(image.shape)))
    start = np.where(known, image, image[known].mean()) / 255
    model = parafac(
        start, rank, mask=known.astype(float), init="random", random_state=0, l2_reg=_PARAFAC_RIDGE
    )
    return 255 * cp_to_tensor(model)


def _halrtc(image: Array, missing: Array) -> Array:
    from benchmarks.baselines.halrtc import IMAGE_ALPHA, halrtc

    return halrtc(image, missing, IMAGE_ALPHA[: image.ndim])


def _ltvnn(image: Array, missing: Array) -> Array:
    from benchmarks.baselines.ltvnn import ltvnn

    return ltvnn(image, missing)


def _stdc(image: Array, missing: Array) -> Array:
    from benchmarks.baselines.stdc import stdc

    return stdc(image, missing, smooth=(0, 1))


def _fbcp_mp(image: Array, missing: Array) -> Array:
    from benchmarks.baselines.fbcp import fbcp_mp

    return fbcp_mp(image, missing)


PEERS: dict[str, Fill] = {
    "biharmonic": _by_pixels(_biharmonic),
    "telea": _by_pixels(_telea),
    "fsr": _by_pixels(_fsr),
    "tensorly": _parafac,
    "halrtc": _halrtc,
    "ltvnn": _ltvnn,
}
# These run only in the paper's experiments, to keep `benchmarks.compare` short.
_ALL = PEERS | {"stdc": _stdc, "fbcp-mp": _fbcp_mp}


def fill_with(peer: str, damaged: Array, missing: Array) -> Array:
    """The 8-bit result, with the known values kept. `missing` has the shape of `damaged`."""
    filled = damaged.copy()
    filled[missing] = _ALL[peer](damaged, missing)[missing].clip(0, 255).round()
    return filled


def main(peer: str, damaged_path: str, mask_path: str, output_path: str) -> None:
    damaged, marks = np.array(Image.open(damaged_path)), np.array(Image.open(mask_path)) > 0
    missing = np.broadcast_to(marks if damaged.ndim == 2 else np.atleast_3d(marks), damaged.shape)
    Image.fromarray(fill_with(peer, damaged, missing)).save(output_path)


if __name__ == "__main__":
    main(*sys.argv[1:])
