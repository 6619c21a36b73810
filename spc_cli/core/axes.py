"""What the axes of an array are."""

from spc_cli.core.errors import OptionError

SMOOTH = "xyzt"
CHANNEL = "c"
UNORDERED = "n"
MOST_COLOUR_CHANNELS = 4


def guess_axes(shape: tuple[int, ...]) -> str:
    """A last axis of up to four entries is colour; up to four axes before it are smooth."""
    channel = CHANNEL if len(shape) > 2 and shape[-1] <= MOST_COLOUR_CHANNELS else ""
    count = len(shape) - len(channel)
    smooth = "tyx" if channel and count == 3 else "tzyx"[max(0, 4 - count) :]
    return smooth.rjust(count, UNORDERED) + channel


def check_axes(axes: str | None, shape: tuple[int, ...]) -> str:
    """The letters as given, or guessed."""
    if axes is None:
        return guess_axes(shape)
    letters = axes.lower()
    if not set(letters) <= set(SMOOTH + CHANNEL + UNORDERED):
        raise OptionError(
            f"axes {axes!r} has an unknown letter; use x, y, z, t (smooth), c (channels) "
            "and n (unordered)"
        )
    if len(letters) != len(shape):
        raise OptionError(
            f"axes {axes!r} names {len(letters)} axes but the data has shape {shape}; "
            f"give one letter per axis, such as {guess_axes(shape)!r}"
        )
    if any(letters.count(letter) > 1 for letter in SMOOTH + CHANNEL):
        raise OptionError(f"axes {axes!r} repeats a letter; only n may stand more than once")
    return letters
