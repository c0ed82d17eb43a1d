"""The tuple rotations, against scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitstream.estimators.signals import rotation

VECTORS = st.tuples(*[st.floats(-3, 3)] * 3)


def matrix(quaternion):
    return Rotation.from_quat(np.roll(quaternion, -1)).as_matrix()


@given(first=VECTORS, second=VECTORS, vector=VECTORS, size=st.sampled_from([0.05, 1.0]))
def test_rotations_compose_and_invert(first, second, vector, size):
    first = tuple(size * part for part in first)  # small angles take the series
    both = rotation.multiply(rotation.from_rotation_vector(second), rotation.from_rotation_vector(first))
    expected = (Rotation.from_rotvec(second) * Rotation.from_rotvec(first)).apply(vector)
    assert rotation.rotate(both, vector) == pytest.approx(expected, abs=1e-8)
    assert rotation.rotate_back(both, tuple(expected)) == pytest.approx(vector, abs=1e-8)


@pytest.mark.parametrize("up", [(0.0, 0.0, 9.8), (0.0, 0.0, -9.8), (3.0, -9.0, 1.0), (0.01, 0.0, -9.8)])
def test_levelling_turns_gravity_upright(up):
    assert rotation.rotate(rotation.levelling(up), rotation.unit(up)) == pytest.approx(rotation.UP, abs=1e-6)


def test_a_step_follows_a_rate_that_changes_direction():
    earlier, later, step_s = (8.0, 0.0, 1.0), (0.0, 8.0, -2.0), 0.02
    fine = Rotation.identity()
    for share in (np.arange(200) + 0.5) / 200:
        fine *= Rotation.from_rotvec(np.add(earlier, share * np.subtract(later, earlier)) * step_s / 200)
    # Without the coning term the error would be 2e-3.
    assert matrix(rotation.turned(rotation.IDENTITY, earlier, later, step_s)) == pytest.approx(
        fine.as_matrix(), abs=1e-4
    )


def test_zero_has_no_direction():
    assert rotation.unit(rotation.ZERO) == rotation.ZERO
