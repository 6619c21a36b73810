"""Rendered stand-ins for the paper's tensors."""

import numpy as np

from spc_cli.core.types import Array


def _grid(side: int, dimensions: int) -> Array:
    """Points of the cube from -1 to 1, with their coordinates on the last axis."""
    return np.stack(np.meshgrid(*[np.linspace(-1, 1, side)] * dimensions, indexing="ij"), -1)


def _bump(
    points: Array, centre: Array | tuple[float, ...], width: Array | tuple[float, ...]
) -> Array:
    return np.exp(-(((points - centre) / width) ** 2).sum(-1) / 2)


def four_gaussians(side: int) -> Array:
    """The paper gives neither centres nor widths. These are along the axes, so the rank is 4."""
    centres = 0.6 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
    widths = np.random.default_rng(0).uniform(0.45, 0.6, centres.shape)
    return np.sum([_bump(_grid(side, 3), *each) for each in zip(centres, widths, strict=True)], 0)


def phantom(side: int) -> Array:
    """A head of ellipsoids: a bright shell, folded tissue and two dark cavities."""
    points = _grid(side, 3)

    def inside(centre: tuple[float, ...], radii: tuple[float, ...]) -> Array:
        distance = np.linalg.norm((points - centre) / radii, axis=-1)
        return np.clip((1 - distance) * min(radii) * side / 3 + 0.5, 0, 1)  # partial voxels

    brain = inside((0, 0, 0), (0.7, 0.8, 0.65))
    folds = 0.55 + 0.15 * np.sin(9 * points + 2 * np.sin(4 * np.roll(points, 1, -1))).prod(-1)
    cavities = sum(inside((0, 0, x), (0.2, 0.35, 0.12)) for x in (-0.2, 0.2))
    return inside((0, 0, 0), (0.85, 0.95, 0.8)) - brain + brain * folds * (1 - 0.8 * cavities)


def faces(shapes: int, poses: int, lightings: int, side: int) -> Array:
    """Matt ellipsoids with eyes and a mouth: (shape, pose, lighting, y, x)."""
    rng = np.random.default_rng(0)
    bearings = np.linspace(-1.1, 1.1, lightings)
    lights = np.column_stack(
        [np.resize([-0.4, 0.2], lightings), np.sin(bearings), np.cos(bearings)]
    )
    lights /= np.linalg.norm(lights, axis=1, keepdims=True)
    images = np.empty((shapes, poses, lightings, side, side))
    for views in images:
        radii = rng.uniform((1.0, 0.75, 0.8), (1.3, 1.05, 1.1))
        skin, eyes_y, eyes_x, mouth_y = rng.uniform((0.5, -0.4, 0.25, 0.35), (1, -0.15, 0.45, 0.6))
        for view, yaw in zip(views, np.linspace(-0.6, 0.6, poses), strict=True):
            surface, normals, cover = _ellipsoid(radii, yaw, side)
            mirrored = np.stack([surface[..., 0], abs(surface[..., 1])], -1)
            eyes = _bump(mirrored, (eyes_y, eyes_x), (0.08, 0.13))
            mouth = _bump(mirrored, (mouth_y, 0), (0.06, 0.25))
            shading = 0.15 + 0.85 * np.maximum(np.moveaxis(normals @ lights.T, -1, 0), 0)
            view[:] = cover * skin * (1 - 0.8 * (eyes + mouth)) * shading
    return images


def _ellipsoid(radii: Array, yaw: float, side: int) -> tuple[Array, Array, Array]:
    """Seen along z: where each ray meets the unit sphere, the normal, and the pixel's cover."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    to_sphere = np.array([(1, 0, 0), (0, cos, -sin), (0, sin, cos)]) / radii[:, None]
    origins, ray = _grid(side, 2) @ to_sphere[:, :2].T, to_sphere[:, 2]
    ray = ray / np.linalg.norm(ray)
    nearest = origins - (origins @ ray)[..., None] * ray
    depth_squared = np.maximum(1 - (nearest**2).sum(-1), 0)
    surface = nearest + np.sqrt(depth_squared)[..., None] * ray
    normals = surface @ to_sphere
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    return surface, normals, np.minimum(depth_squared * side / 4, 1)
