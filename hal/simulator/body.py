"""The torso: a cylinder of radius 0.5 and height 1, with electrodes on its front and dipoles inside."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def point(angle: float, radius: float, height: float) -> Floats:
    """Angle 0 is the midline in front."""
    return np.array([radius * math.cos(angle), radius * math.sin(angle), height])


MATERNAL_HEART = point(2 * math.pi / 3, 0.2, 0.4)
FETAL_HEART = point(-0.15, 0.24, -0.27)
TWIN_HEART = point(0.65, 0.25, -0.17)

# Ordered so that any first few of them surround the navel.
_PLACES = [
    (-0.8, -0.1),
    (0.8, -0.4),
    (0.8, -0.1),
    (-0.8, -0.4),
    (0, 0),
    (-1.1, -0.25),
    (1.1, -0.25),
    (0, -0.25),
]
_ELECTRODES = np.array([point(angle, 0.5, height) for angle, height in _PLACES])
_REFERENCE = point(0, 0.5, -0.5)
_ALL = np.vstack([_ELECTRODES, _REFERENCE])


def lead_field(position: Floats, leads: int) -> Floats:
    """Leads x axes: what each lead sees of a unit dipole."""
    offsets = _ALL - position
    potentials = offsets / ((offsets * offsets).sum(axis=1, keepdims=True)) ** 1.5
    return np.asarray(potentials[:leads] - potentials[-1])


def rotation(vector: Floats) -> Floats:
    """The turn about `vector` by its length in radians."""
    angle = math.hypot(*vector)
    if angle == 0:
        return np.eye(3)
    x, y, z = (vector / angle).tolist()
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross)
