import tracemalloc
from itertools import islice, pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitstream import channels
from gaitstream.channels import GRAVITY_M_S2
from gaitstream.samples import Samples
from gaitstream.simulation import PERFECT_IMU, Imu, Stage, Walker
from tests.support.estimating import between, recorded

TOUR = [Stage(2, 0), Stage(8, 0.3), Stage(8, 1.4, 8), Stage(10, 4.0), Stage(8, 1.0, -8), Stage(6, 0)]


def whole(blocks):
    return Samples.join(list(blocks))


def strapdown(samples):
    """Velocity and position from rest, by plain integration."""
    step_s = samples.time_s[1] - samples.time_s[0]
    attitude, attitudes = np.eye(3), []
    for half_turn in Rotation.from_rotvec(samples.select(channels.GYR) * step_s / 2).as_matrix():
        attitudes.append(attitude @ half_turn)
        attitude = attitudes[-1] @ half_turn
    acceleration = np.einsum("nij,nj->ni", attitudes, samples.select(channels.ACC)) - [0, 0, GRAVITY_M_S2]
    velocity = np.cumsum(acceleration, axis=0) * step_s
    return velocity, np.cumsum(velocity, axis=0) * step_s


@pytest.mark.parametrize("prosthesis", [None, "left"])
def test_a_perfect_foot_sensor_integrates_to_the_true_path(prosthesis):
    walker = Walker([Stage(2, 0), Stage(6, 1.8 if prosthesis else 3.0, 6), Stage(8, 0)], prosthesis=prosthesis)
    samples = whole(walker.foot(rate_hz=1000, imu=PERFECT_IMU))
    path_m = walker.foot_path("left", samples.time_s)
    assert path_m[-1, 0] - path_m[0, 0] > 9
    assert np.abs(strapdown(samples)[1] - (path_m - path_m[0])).max() < 0.03


def test_a_perfect_shank_sensor_integrates_to_the_distance_walked():
    walker = Walker([Stage(2, 0), Stage(6, 1.3), Stage(6, 0)])
    velocity, position = strapdown(whole(walker.shank("right", rate_hz=500, imu=PERFECT_IMU)))
    assert np.abs(velocity[-1]).max() < 0.01
    assert position[-1, 0] == pytest.approx(sum(s.stride_length_m for s in walker.strides("right")), abs=0.03)


@pytest.mark.parametrize(("speed_m_s", "slope_deg"), [(0.3, 0), (1.3, 6), (2.0, -6), (4.0, 0)])
def test_strides_follow_the_belt_and_vary(speed_m_s, slope_deg):
    strides = list(Walker([Stage(60, speed_m_s, slope_deg)]).strides())
    assert all(one.side != other.side for one, other in pairwise(strides))
    assert np.mean([stride.speed_m_s for stride in strides]) == pytest.approx(speed_m_s, rel=0.01)
    assert 0.003 < np.std([stride.speed_m_s for stride in strides]) / speed_m_s < 0.04
    assert 0.004 < np.std([stride.lateral_foot_placement_m for stride in strides[4:]]) < 0.009
    (x0, _, z0), (x1, _, z1) = strides[0].heel_m, strides[2].heel_m
    assert np.degrees(np.arctan2(z1 - z0, x1 - x0)) == pytest.approx(slope_deg)
    has_flight = [later.terminal_contact_s < earlier.initial_contact_s for earlier, later in pairwise(strides)]
    assert set(has_flight) == {stride.running for stride in strides} == {speed_m_s > 2.1}


@pytest.mark.parametrize("seed", range(3))
def test_no_change_of_gait_and_no_chunk_makes_a_jump(seed):
    walker = Walker(TOUR, seed=seed, repeat=True, variation=2)
    samples = whole(islice(walker.shank(rate_hz=1000, imu=PERFECT_IMU, block_s=3), 45))
    assert samples.time_s[-1] > 2 * 42
    assert np.abs(np.diff(samples.select(channels.GYR), axis=0)).max() < 0.25
    assert np.abs(samples.select(channels.ACC)).max() < 30 * GRAVITY_M_S2


def test_the_shanks_rate_has_the_shape_of_a_real_one():
    real = recorded("walk_vanderzee/p10_trial3_left", "shank_low")
    rows = [row for row in real.reference if row["start_s"] > 1]
    walker = Walker([Stage(20, np.mean([row["speed_m_s"] for row in rows]))])

    def mean_cycle(samples, spans):
        rate = samples.select(("gyr_y",))[:, 0]
        return np.mean([np.interp(np.linspace(*span, 100), samples.time_s, rate) for span in spans], axis=0)

    theirs = mean_cycle(real.samples, [(row["start_s"], row["end_s"]) for row in rows])
    ours = mean_cycle(whole(walker.shank()), [(s.start_s, s.initial_contact_s) for s in walker.strides("left")][1:])
    assert np.corrcoef(theirs, ours)[0, 1] > 0.9
    assert np.ptp(ours) == pytest.approx(np.ptp(theirs), rel=0.25)


def test_running_impacts_clip_the_fine_accelerometer_only():
    samples = whole(Walker([Stage(20, 4.0)]).foot(rate_hz=1000, high_g=True))
    assert np.abs(samples.select(channels.ACC)).max() == 16 * GRAVITY_M_S2
    assert 60 < np.linalg.norm(samples.select(channels.ACC_HIGH), axis=1).max() / GRAVITY_M_S2 < 85


def test_a_tilted_sensor_sees_gravity_tilted():
    samples = whole(Walker([Stage(5, 0)]).shank(imu=Imu(acc_bias_m_s2=0, tilt_deg=(0, 30, 0))))
    assert samples.select(channels.ACC).mean(axis=0) / GRAVITY_M_S2 == pytest.approx([-0.5, 0, 0.866], abs=0.005)


@pytest.mark.parametrize("speed_m_s", [0, 0.5, 1.3, 3.0])
def test_the_shoes_carry_the_weight_and_only_on_the_ground(speed_m_s):
    walker = Walker([Stage(30, speed_m_s)], mass_kg=80)
    left, right = (whole(walker.force_shoe(side)) for side in ("left", "right"))
    total_n = left.select((channels.FORCE_Z,)) + right.select((channels.FORCE_Z,))
    assert total_n.mean() == pytest.approx(80 * GRAVITY_M_S2, rel=0.06)
    for stride in walker.strides("left"):
        swing = between(left, stride.terminal_contact_s, stride.initial_contact_s)
        assert np.abs(swing.select(channels.HEEL_WRENCH + channels.FOREFOOT_WRENCH)).max(initial=0) < 6
    flat = left[np.abs(left.select(("gyr_y",))[:, 0]) < 0.02]
    parts_n = flat.select(("heel_force_z_n", "forefoot_force_z_n")).sum(axis=1)
    assert np.median(np.abs(parts_n - flat.select((channels.FORCE_Z,))[:, 0])) < 3


def test_the_prosthesis_marks_heel_strike_and_leaves_the_other_leg_alone():
    schedule = [Stage(15, 0.56)]
    walker = Walker(schedule, prosthesis="left")
    samples = whole(walker.shank(ankle_moment=True))
    for stride in list(walker.strides("left"))[:-1]:
        after = between(samples, stride.initial_contact_s, stride.initial_contact_s + 0.1)
        assert after.select((channels.ANKLE_MOMENT,)).min() < -5
    assert np.array_equal(whole(walker.shank("right")).values, whole(Walker(schedule).shank("right")).values)
    with pytest.raises(ValueError, match="cannot run"):
        Walker([Stage(5, 3.0)], prosthesis="left")


def test_the_ankle_moves_in_swing_only_and_strain_has_ten_bits():
    walker = Walker([Stage(10, 1.0)])
    stride = list(walker.strides("left"))[3]
    blocks, moved_s = [], []
    for block in walker.orthosis():
        blocks.append(block)
        if block.time_s[0] > stride.start_s + 0.1:
            walker.set_ankle_offset(4)
        if walker.ankle_offset_deg == 4:
            moved_s.append(block.time_s[0])
    assert moved_s[0] == pytest.approx(stride.terminal_contact_s + 0.03, abs=0.02)
    moved, still = whole(blocks), whole(Walker([Stage(10, 1.0)]).orthosis())
    differs_s = moved.time_s[moved.values[:, 0] != still.values[:, 0]]
    assert differs_s[0] == pytest.approx(stride.initial_contact_s, abs=0.06)
    assert np.all(moved.values * 1024 / 5 % 1 == 0)
    assert np.diff(moved.time_s) == pytest.approx(0.02)


def test_the_seed_decides_everything_and_the_block_length_nothing():
    def values(seed, block_s):
        return whole(Walker(TOUR, seed=seed).foot(block_s=block_s)).values

    assert np.array_equal(values(1, 0.05), values(1, 60))
    assert not np.array_equal(values(1, 60), values(2, 60))


def test_an_endless_walk_keeps_no_history():
    blocks = Walker(TOUR, repeat=True).shank(rate_hz=50, block_s=60)
    tracemalloc.start()
    try:
        sizes = [tracemalloc.get_traced_memory()[0] for _ in islice(blocks, 14)]
    finally:
        tracemalloc.stop()
    assert sizes[-1] - sizes[3] < 50_000


@pytest.mark.parametrize("options", [{"prosthesis": True}, {"height_m": 175}, {"mass_kg": 0}, {"variation": 9}])
def test_a_person_who_cannot_be_is_refused(options):
    with pytest.raises(ValueError, match=min(options)):
        Walker(TOUR, **options)


def test_a_mistyped_side_is_not_taken_for_the_right():
    with pytest.raises(ValueError, match="'Left'"):
        next(Walker(TOUR).foot("Left"))
