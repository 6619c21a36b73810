"""--detect: the damage that the picture itself shows."""

import numpy as np

from spc_cli.core.errors import InpaintError
from spc_cli.core.progress import Monitor
from spc_cli.core.soft_observations import SoftObservations
from spc_cli.core.types import Array
from spc_cli.detection.api import find_damage
from spc_cli.detection.picture import Counts
from spc_cli.media import Media


def detected(
    media: Media, excluded: Array, threads: int, monitor: Monitor | None
) -> tuple[Array, SoftObservations, str]:
    """True at the damage, what the damaged values still tell, and a note.

    Alpha and what is `excluded` are not examined.
    """
    colours = np.s_[..., :-1] if media.has_alpha else np.s_[...]
    values = media.data[colours]
    skipped = np.broadcast_to(excluded, media.data.shape)[colours] | ~np.isfinite(values)
    try:
        damage, counts, observations = find_damage(
            values, media.layout, skipped, media.bayer, threads, monitor
        )
    except InpaintError as error:
        raise InpaintError(f"{media.name}: {error}") from error
    note = _described(counts, np.count_nonzero(damage) / damage.size)
    if not media.has_alpha:
        return damage, observations, note
    found = np.zeros(media.data.shape, bool)
    found[colours] = damage
    return found, observations, note


def _described(counts: Counts, fraction: float) -> str:
    if not any(counts):
        return (
            "--detect found no damage; it looks for faulty pixels and lines, not dust or "
            "scratches: mark those with --paint or --mask"
        )
    names = "hot, dead or random pixel", "faulty row", "faulty column"
    found = zip(counts, names, strict=True)
    kinds = (f"{n:,} {name}{'s' if n > 1 else ''}" for n, name in found if n)
    percent = np.format_float_positional(100 * fraction, 2, fractional=False, trim="-")
    return f"--detect found {' and '.join(kinds)}: {percent}% of the values"
