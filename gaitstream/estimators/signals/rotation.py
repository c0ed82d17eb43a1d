"""Vectors and rotations as tuples, which a kernel keeps in registers and never allocates.

A quaternion is (w, x, y, z) and turns sensor axes into world axes, whose z is up.
"""

import math
from typing import Any, TypeAlias

from gaitstream.estimators.signals.compiled import kernel

Vector: TypeAlias = tuple[float, float, float]
Quaternion: TypeAlias = tuple[float, float, float, float]

ZERO: Vector = (0.0, 0.0, 0.0)
UP: Vector = (0.0, 0.0, 1.0)
IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vector) -> Vector:
    """Zero stays zero."""
    length = norm(a)
    return scale(a, 1 / length) if length > 0 else ZERO


@kernel
def load(source: Any) -> Vector:
    """The first three numbers of an array or of a record's field."""
    return source[0], source[1], source[2]


@kernel
def store(target: Any, a: Vector) -> None:
    target[0], target[1], target[2] = a


@kernel
def load_quaternion(source: Any) -> Quaternion:
    return source[0], source[1], source[2], source[3]


@kernel
def store_quaternion(target: Any, q: Quaternion) -> None:
    target[0], target[1], target[2], target[3] = q


@kernel
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    """The rotation q, then p."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@kernel
def inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@kernel
def normalised(q: Quaternion) -> Quaternion:
    factor = 1 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@kernel
def from_rotation_vector(angle_rad: Vector) -> Quaternion:
    square = dot(angle_rad, angle_rad)
    if square < 0.04:  # one sample's turn: the series is exact to 1e-10 and spares the trigonometry
        cosine = 1 - square * (1 / 8 - square * (1 / 384 - square / 46080))
        sine_over_angle = 0.5 - square * (1 / 48 - square / 3840)
    else:
        angle = math.sqrt(square)
        cosine, sine_over_angle = math.cos(angle / 2), math.sin(angle / 2) / angle
    return cosine, angle_rad[0] * sine_over_angle, angle_rad[1] * sine_over_angle, angle_rad[2] * sine_over_angle


@kernel
def rotate(q: Quaternion, a: Vector) -> Vector:
    """From sensor axes to world axes."""
    axis = (q[1], q[2], q[3])
    twice = scale(cross(axis, a), 2.0)
    return add(add_scaled(a, twice, q[0]), cross(axis, twice))


@kernel
def rotate_back(q: Quaternion, a: Vector) -> Vector:
    """From world axes to sensor axes."""
    return rotate(inverse(q), a)


@kernel
def levelling(up: Vector) -> Quaternion:
    """The shortest rotation that turns `up`, of any length, onto the world's z."""
    x, y, z = unit(up)
    if z < -1 + 1e-12:
        return 0.0, 1.0, 0.0, 0.0
    return normalised((1 + z, y, -x, 0.0))


@kernel
def turned(q: Quaternion, earlier_rad_s: Vector, later_rad_s: Vector, step_s: float) -> Quaternion:
    """The attitude after a step in which the angular rate changed linearly. Includes the coning term."""
    angle = scale(add(earlier_rad_s, later_rad_s), step_s / 2)
    angle = add_scaled(angle, cross(earlier_rad_s, later_rad_s), step_s * step_s / 12)
    return normalised(multiply(q, from_rotation_vector(angle)))
