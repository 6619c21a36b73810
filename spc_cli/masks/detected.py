"""--detect: the damage that the picture itself shows."""

import numpy as np
from numpy.typing import NDArray

from spc_cli.core.errors import InpaintError
from spc_cli.inpainting.detection.api import find_damage
from spc_cli.inpainting.detection.picture import Damage
from spc_cli.media import Media


def detected(
    media: Media, excluded: NDArray[np.bool_] | None, notes: list[str], threads: int | None = None
) -> NDArray[np.bool_]:
    """True at the damage, in the data's shape. Alpha and what is `excluded` are not examined."""
    colours = np.s_[..., :-1] if media.has_alpha else np.s_[...]
    values = media.data[colours]
    skipped = ~np.isfinite(values) if values.dtype.kind == "f" else np.zeros((), bool)
    if excluded is not None:
        skipped = skipped | np.broadcast_to(excluded, media.data.shape)[colours]
    try:
        damage = find_damage(values, media.layout, skipped, media.bayer, threads)
    except InpaintError as error:
        raise InpaintError(f"{media.name}: {error}") from error
    notes.append(_described(damage, media.layout))
    if not media.has_alpha:
        return damage.found
    found = np.zeros(media.data.shape, bool)
    found[colours] = damage.found
    return found


def _described(damage: Damage, layout: str) -> str:
    marked = damage.found.any(layout.index("c")) if "c" in layout else damage.found
    pixels = int(np.count_nonzero(marked))
    if not pixels:
        return "--detect found no damage"
    counts = {
        "hot, dead or random pixel": damage.pixels,
        "faulty row": damage.rows,
        "faulty column": damage.columns,
    }
    kinds = ", ".join(f"{n:,} {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n)
    share = np.format_float_positional(100 * pixels / marked.size, 2, fractional=False, trim="-")
    return f"--detect found {kinds} ({share}% of the pixels)"
