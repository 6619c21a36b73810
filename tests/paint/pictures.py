"""Small pictures and strokes, and what the page makes of them."""

import numpy as np

GREEN, WHITE = (40, 160, 80), (255, 255, 255)
SIZE, SPOT = (96, 64), (30, 20)


def spotted(size=SIZE, spot=SPOT):
    """Green, with a white spot of 4x4 pixels around that point."""
    pixels = np.full((*size[::-1], 3), GREEN, np.uint8)
    pixels[spot[1] - 2 : spot[1] + 2, spot[0] - 2 : spot[0] + 2] = WHITE
    return pixels


def shows(painter, point, colour):
    return np.abs(painter.colours([point]) - colour).max() <= 12


def texts(state):
    return " ".join(line["text"] for line in state["messages"])


def square(x, y, side):
    return [[x, y], [x + side - 0.5, y], [x + side - 0.5, y + side - 0.5], [x, y + side - 0.5]]


def noise(*shape):
    return np.random.default_rng(0).integers(0, 256, shape, np.uint8)
