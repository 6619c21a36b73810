"""Figures that are quoted, not measured, for two methods that are not run here."""

from benchmarks.tables import markdown

_SOURCE = "Zhao, Zhang and Cichocki, IEEE TPAMI 2015, Table 2"
_MASKS = ("entries80", "entries90", "entries95")
_MEAN_PSNR = {"STDC": (25.40, 23.21, 21.18), "FBCP-MP": (25.36, 23.26, 21.34)}


def published_section() -> str:
    rows = [(f"{method} (published)", *figures) for method, figures in _MEAN_PSNR.items()]
    return (
        "## Published figures, not measured here\n\n"
        f"Mean PSNR over eight standard 256x256 images, from\n{_SOURCE}.\n"
        "They compare with the tables above only if those are of the same images, and their\n"
        "peak may be each image's maximum instead of 255.\n\n" + markdown(("Method", *_MASKS), rows)
    )
