"""Dead and hot rows and columns: lines that are constant, or offset from both neighbours.

A picture (channels, height, width) gives a mask of columns (channels, width).
"""

import numpy as np

from spc_cli.core.types import Array
from spc_cli.detection.levels import Levels

# A line is judged at this many places along it, and not at all from fewer than the least. More
# places make chance runs rarer, and take longer.
_MOST_PLACES, _LEAST_PLACES = 128, 16
# A dead line is constant along this fraction of what impulses have spared, less this many standard
# deviations. A lower fraction finds partial faults, and also long edges.
_THROUGHOUT, _SURELY = 0.98, 3
# Beside a drawn rule, two values make up this fraction of the line. Less spares more rules, and
# more faults in plain pictures.
_PLAIN = 0.85
# A value that fills this fraction of the lines this near is the background, as between letters.
_BACKGROUND, _VICINITY = 0.55, 4
# A band wider than narrow is a fault only if its two sides correlate this much, and is otherwise
# the gutter between two pictures. A band wider than the widest is never a fault.
_NARROW, _WIDEST, _LEAST_CORRELATION = 3, 32, 0.4
# A line that is not constant must stand out by this many times the steps beside it. Less finds
# fainter faults, and also wires and poles.
_STANDS_OUT = 5


def faulty_columns(picture: Array, usable: Array, levels: Levels, damaged: float) -> Array:
    """(channels, width), from (channels, height, width). `damaged` is the rate of impulses."""
    rows = np.linspace(0, picture.shape[1] - 1, min(picture.shape[1], _MOST_PLACES), dtype=int)
    sample = levels.scaled(picture[:, rows], usable[:, rows])
    fraction = _THROUGHOUT * (1 - damaged)
    columns = np.ascontiguousarray(sample.swapaxes(1, 2))
    return np.array(
        [_stuck(each, fraction) | _offset(each, fraction, levels.step) for each in columns]
    )


def _stuck(lines: Array, fraction: float) -> Array:
    """Bands of one value that cut through a picture."""
    places = np.count_nonzero(~np.isnan(lines), axis=1)
    level = _medians(lines)
    at_level = np.count_nonzero(lines == level[:, None], axis=1)
    slack = _SURELY * np.sqrt(fraction * (1 - fraction) / np.maximum(places, 1))
    constant = (at_level >= (fraction - slack) * places) & (places >= _LEAST_PLACES)
    found = np.zeros(len(lines), bool)
    if not constant.any():
        return found
    # What lies under the faults that run the other way says nothing of the picture.
    crossing = (lines == _medians(lines.T)).mean(0) >= _PLAIN
    edges = []
    bands = np.flatnonzero(np.diff(constant, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in bands:
        flanks = [lines[index, ~crossing] for index in (start - 1, stop) if 0 <= index < len(lines)]
        if stop - start > _WIDEST or not all(_is_textured(flank, fraction) for flank in flanks):
            continue
        vicinity = np.s_[max(start - _VICINITY, 0) : stop + _VICINITY]
        others = lines[vicinity][~constant[vicinity]]
        if np.count_nonzero(others == level[start]) >= _BACKGROUND * np.isfinite(others).sum():
            continue
        is_narrow = stop - start <= _NARROW
        if len(flanks) == 2:
            found[start:stop] = is_narrow or _correlation(*flanks) > _LEAST_CORRELATION
        elif is_narrow:
            edges.append(slice(start, stop))
    # A line along the edge is a frame, unless there are others like it.
    for edge in edges:
        found[edge] = np.isin(level[edge], level[found])
    return found


def _is_textured(line: Array, fraction: float) -> bool:
    counts = np.sort(np.unique(line[~np.isnan(line)], return_counts=True)[1])
    return bool(counts[-2:].sum() < _PLAIN * fraction / _THROUGHOUT * counts.sum())


def _offset(lines: Array, fraction: float, step: float) -> Array:
    """Single lines that are far brighter or darker than both neighbours, all the way."""
    found = np.zeros(len(lines), bool)
    before, after = lines[2:-2] - lines[1:-3], lines[2:-2] - lines[3:-1]
    places = np.count_nonzero(~np.isnan(before + after), axis=1)
    for excess in (np.minimum(before, after), -np.maximum(before, after)):
        consistent = np.count_nonzero(excess > 0, axis=1) >= _PLAIN * fraction * places
        for index in np.flatnonzero(consistent & (places >= _LEAST_PLACES)):
            flanks, beyond = lines[[index + 1, index + 3]], lines[[index, index + 4]]
            usual = _medians(abs(flanks - beyond)).max() + step
            stands_out = np.count_nonzero(excess[index] > _STANDS_OUT * usual) > places[index] / 2
            if stands_out and all(_is_textured(flank, fraction) for flank in flanks):
                found[index + 2] = True
    return found


def _medians(lines: Array) -> Array:
    """The middle value of each line, not counting NaN."""
    middle = np.count_nonzero(~np.isnan(lines), axis=1) // 2
    return np.sort(lines, axis=1)[np.arange(len(lines)), middle]


def _correlation(first: Array, second: Array) -> float:
    both = ~np.isnan(first + second)
    if not both.any():
        return 0
    first, second = first[both] - first[both].mean(), second[both] - second[both].mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-20))
