"""The estimators as a plain library, given data in the forms that people have it in."""

import copy
import pickle

import numpy as np
import pytest

from gaitstream.channels import ACC, IMU
from gaitstream.estimators import Mounting, Samples, Setup, Subject, create_estimator
from tests.support.estimating import feed, valid_strides
from tests.support.shank import shank, simulated

SETTINGS = {"foot": {}, "shank": {}, "pendulum": {}, "two-accelerometers": {"separation_m": 0.1}}
FORMS = {
    "lists": np.ndarray.tolist,
    "float32": lambda array: array.astype(np.float32),
    "big-endian": lambda array: array.astype(">f8"),
    "objects": lambda array: array.astype(object),
    "by column": np.asfortranarray,
    "every other row": lambda array: np.repeat(array, 2, axis=0)[::2],
    "read-only": lambda array: np.frombuffer(array.tobytes()).reshape(array.shape),
    "masked": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_the_same_numbers_gives_the_same_strides(form):
    walk = simulated(((8, 1.2),))[0]
    time_s, values = (array.astype(np.float32).astype(np.float64) for array in (walk.time_s, walk.values))
    given = Samples(list(walk.channels), FORMS[form](time_s), FORMS[form](values))
    for array in (given.time_s, given.values):  # anything else would compile every kernel again
        assert (type(array), array.dtype, array.flags.carray) == (np.ndarray, np.float64, True)
    expected = feed(shank(), Samples(walk.channels, time_s, values))
    assert valid_strides(expected)
    assert feed(shank(), given) == expected


def test_arrays_in_the_right_form_are_not_copied():
    time_s, values = np.zeros(2), np.zeros((2, 3))
    block = Samples(ACC, time_s, values)
    assert block.time_s is time_s
    assert block.values is values


def test_one_channel_or_no_sample_needs_no_second_dimension():
    assert Samples(["strain_v"], [0, 1], [2, 3]).values.tolist() == [[2], [3]]
    assert Samples(IMU, [], []).values.shape == (0, 6)


def test_masked_and_missing_values_become_nan():
    for values in (np.ma.array([[1], [2]], mask=[[0], [1]]), [[1], [None]]):
        np.testing.assert_equal(Samples(["strain_v"], [0, 1], values).values, [[1], [np.nan]])


def test_samples_can_be_pickled_and_copied():
    block = Samples(ACC, [1], [[2, 3, 4]])
    for twin in (pickle.loads(pickle.dumps(block)), copy.deepcopy(block)):
        assert (twin.channels, twin.time_s.tolist(), twin.values.tolist()) == (ACC, [1], [[2, 3, 4]])


@pytest.mark.parametrize(
    ("channels", "time_s", "values", "named"),
    [
        (IMU, np.zeros(9), np.zeros((6, 9)), r"\(9, 6\), not \(6, 9\)"),
        (IMU, np.zeros(9), np.zeros((8, 6)), "a row for each time"),
        (IMU, np.zeros(9), np.zeros((9, 3)), "a column for each channel"),
        (ACC, np.zeros((2, 1)), np.zeros((2, 3)), "time_s must be a flat sequence"),
        (ACC, 0.0, [1, 2, 3], "time_s must be a flat sequence"),
        (ACC, np.zeros(1, "datetime64[ns]"), np.zeros((1, 3)), "time_s must be .* SI units"),
        (ACC, [0, 1], [[1, 2, 3], [1, 2]], "values must be an array of real numbers"),
        (ACC, [0], [["a", "b", "c"]], "values must be an array of real numbers"),
        ("strain_v", [0], [1], "channels must be a sequence of names"),
    ],
)
def test_a_wrong_shape_or_kind_is_named(channels, time_s, values, named):
    with pytest.raises(ValueError, match=named):
        Samples(channels, time_s, values)


@pytest.mark.parametrize("method", SETTINGS)
def test_a_missing_channel_is_named(method):
    estimator = create_estimator(method, Setup(subject=Subject(height_m=1.7)), **SETTINGS[method])
    block = Samples(IMU[1:], [0], np.ones((1, 5)))
    with pytest.raises(ValueError, match="lack acc_x; they have acc_y, acc_z"):
        estimator.update(*[block] * len(estimator.setup.mountings))


def test_a_wrong_number_of_sensors_is_named():
    with pytest.raises(ValueError, match="one Mounting for each sensor: 1, not 2"):
        create_estimator("shank", Setup(mountings=(Mounting(), Mounting())))
    with pytest.raises(ValueError, match="takes two blocks"):
        create_estimator("two-accelerometers", separation_m=0.1).update(Samples.empty())
