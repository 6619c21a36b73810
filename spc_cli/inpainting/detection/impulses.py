"""Finding and filling in turn: which values are likelier to be damage than picture."""

from itertools import product

import numpy as np

from spc_cli.core.types import Array
from spc_cli.inpainting.detection.kin import LIKENESS, kinship
from spc_cli.inpainting.detection.neighbours import blurred
from spc_cli.inpainting.detection.prediction import Prediction, predict
from spc_cli.inpainting.detection.survey import Levels, Rates

Q = dict(rounds=8, nu=4.0, kin=0.01, cut=0.5, damp=0.7)


def find_impulses(values: Array, levels: Levels, rates: Rates) -> Array:
    usable = ~np.isnan(values)
    kin, whole_kin = kinship(values, levels, rates)
    values = np.nan_to_num(values)
    trust = ((kin > 0) & usable).astype(np.float32)
    picture = trust * values + (1 - trust) * _rough_fill(values, trust)
    doubt = np.zeros_like(values)
    together = 0.5
    for _ in range(Q["rounds"]):
        guess = predict(picture, trust, doubt, levels.step)
        sound, shift, together = _weigh(
            values, usable, guess, kin, whole_kin, levels, rates, together
        )
        trust += Q["damp"] * (sound - trust)
        fill = guess.values + shift
        error = values - fill
        picture = fill + trust * error
        doubt = (1 - trust) * (trust * error**2 + guess.brightness_error**2 * 0.5)
    return usable & (sound < Q["cut"])


def _rough_fill(values: Array, trust: Array) -> Array:
    terms = np.stack([values * trust, trust])
    near = blurred(terms, (0.3, 0.02))
    total, weight = near + 1e-4 * blurred(near, (1, 1, 1))
    return total / (weight + 1e-12)


def _student(squares: Array, scale: Array, dimensions: int) -> Array:
    from math import gamma, pi

    nu = Q["nu"]
    peak = gamma((nu + dimensions) / 2) / gamma(nu / 2) / (nu * pi) ** (dimensions / 2)
    return peak / scale**dimensions * (1 + squares / (nu * scale**2)) ** (-(nu + dimensions) / 2)


def _weigh(values, usable, guess, kin, whole_kin, levels, rates, together):
    count = len(values)
    errors = np.where(usable, values - guess.values, 0)
    sb, sc = guess.brightness_error, guess.colour_error
    rate = sum(rates)
    spread = 1 / np.maximum(1, abs(2 * values - 1))
    stuck = (values == levels.extremes[0]) * np.float32(rates.dead) + (
        values == levels.extremes[1]
    ) * np.float32(rates.hot)
    stuck *= np.where(kin > 0, 1, 1 + 30 * stuck)
    mean = errors.mean(0)
    wb = 2.2 * sb + abs(mean) / Q["nu"]
    wc = 2.2 * sc + abs(errors - mean) / Q["nu"]
    whole = rates.random * spread.prod(0) + stuck.min(0) / wb / wc.mean(0) ** (count - 1)
    single = rates.random * spread + stuck / wc
    if count == 1:
        together = 1
    pw = rate * together
    ps = (rate - pw) / (1 - pw)
    single = np.where(usable, single * (ps / rate), 1)
    whole = whole * together * usable.all(0) + 1e-35
    total = whole.copy()
    sound = np.zeros_like(values)
    shift = np.zeros_like(mean)
    for kept in product((True, False), repeat=count):
        kept = np.array(kept)
        k = int(kept.sum())
        like = (1 - pw) * (1 - ps) ** k * single[~kept].prod(0)
        if k:
            e = errors[kept]
            m = e.mean(0)
            d = _student(m**2, sb if k == count else np.sqrt(sb**2 + sc**2 / k), 1)
            if k > 1:
                d *= _student(((e - m) ** 2).sum(0), sc, k - 1) / k**0.5
            if k == count:
                d += Q["kin"] * whole_kin / (2 * LIKENESS) ** count
            like = like * d * usable[kept].all(0)
            sound[kept] += like
            if k < count:
                shift += like * m * sb**2 / (sb**2 + sc**2 / k)
        total += like
    sound /= total
    bad = ((1 - sound) * usable).mean(0).sum()
    together = float(((whole / total * usable.all(0)).sum() + 5) / (bad + 10))
    return sound, shift / (total * (1 - sound.min(0)) + 1e-35) * (sound.min(0) < 0.999), together
