"""The methods of section IV-B3 on one image under several masks."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.masks import make_mask
from benchmarks.peers import fill_with
from benchmarks.reproduce.experiment import Setup
from benchmarks.reproduce.figures import save_gallery
from benchmarks.tables import Row
from spc_cli import complete, psnr, ssim
from spc_cli.core.types import Array

BASELINES = ("HaLRTC", "LTVNN", "STDC", "FBCP-MP")
METHODS = (*BASELINES, "SPC-TV", "SPC-QV")
HEADER = ("Mask: PSNR (dB) / SSIM", *METHODS)


class Comparison(NamedTuple):
    """Each method has one score for each mask."""

    psnr: dict[str, Array]
    ssim: dict[str, Array]
    rows: list[Row]


def compare_methods(setup: Setup, masks: Sequence[str], gallery: Path) -> Comparison:
    truth, scores, pictures = setup.image, [], []
    rows: list[Row] = []
    for mask in masks:
        missing = make_mask(mask, truth.shape)
        damaged = truth * ~missing
        fills = [fill_with(name.lower(), damaged, missing) for name in BASELINES]
        fills += [complete(damaged, missing, method=method).data for method in ("tv", "qv")]
        pairs = [(psnr(truth, fill), ssim(truth, fill)) for fill in fills]
        titles = [f"{name}, {p:.2f} dB" for name, (p, _) in zip(METHODS, pairs, strict=True)]
        scores.append(pairs)
        rows.append((mask, *(f"{p:.2f} / {s:.3f}" for p, s in pairs)))
        pictures.append({mask: damaged} | dict(zip(titles, fills, strict=True)))
    save_gallery(gallery, pictures)
    psnrs, ssims = (dict(zip(METHODS, table, strict=True)) for table in np.array(scores).T)
    return Comparison(psnrs, ssims, rows)
