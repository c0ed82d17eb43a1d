"""Judges a few seconds of one sensor."""

from dataclasses import dataclass

import numpy as np

from gaitstream.body import Mounting
from gaitstream.channels import (
    ACC,
    ACC_CLIPPED,
    ANKLE_MOMENT,
    FORCE_Z,
    FOREFOOT_IMU,
    GRAVITY_M_S2,
    GYR,
    GYR_CLIPPED,
    STRAIN,
    STRAIN_CLIPPED,
)
from gaitstream.counters import SensorCounters
from gaitstream.samples import Floats, Samples

_LOWEST_RATE_HZ = 45.0  # 50 Hz with a slow clock; below it a landing falls between samples
_RATE_TOLERANCE = 0.05
_MOST_LOST = 0.01  # about one sample in each stride
_GRAVITY_TOLERANCE = 0.05  # an uncalibrated consumer accelerometer stays within it
_MOVING_GRAVITIES = (0.7, 2.5)  # the median size of acceleration, from a shuffle to a sprint
_STILL_S = 0.5
_STILL_SHARE = 0.03  # of the acceleration's own size, so that a wrong unit does not hide stillness
_STILL_FLOOR_M_S2 = 0.1
_FASTEST_LIMB_RAD_S = 40.0
_FROZEN_S = 1.0
_RAIL_SAMPLES = 3  # at exactly the largest value; a smooth peak has one or two
_LOWEST_RAILS = {ACC: 18.5, GYR: 4.1}  # just under ±2 g and ±250 °/s, the narrowest ranges sold
_CLIPPING = (
    ("accelerometer", ACC, ACC_CLIPPED, "choose a wider range, or strap the sensor on more firmly"),
    ("gyroscope", GYR, GYR_CLIPPED, "choose a wider range: 500 °/s for a shank, 2000 °/s for a running foot"),
    ("strain", (STRAIN,), STRAIN_CLIPPED, "balance the bridge, or lower the amplifier's gain"),
)
_NOISY = (*ACC, *GYR, *FOREFOOT_IMU, STRAIN, FORCE_Z, ANKLE_MOMENT)


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    cure: str | None = None  # a finding with a cure is a problem


def judge(samples: Samples, counters: SensorCounters, nominal_hz: float | None, mounting: Mounting) -> list[Finding]:
    findings = [_link(counters)]
    if len(samples) >= 2:
        findings += [_rate(samples, counters, nominal_hz), _loss(counters)]
        finite = np.isfinite(samples.select(_noisy(samples)).sum(axis=1))
        if not finite.all():
            findings.append(Finding("values", f"{(~finite).sum()} samples are not numbers", "restart the sensor"))
        samples = samples[finite]
    if len(samples) >= 2 and _noisy(samples):
        findings += [*_gravity(samples, mounting), *_turning(samples), *_clipping(samples), _frozen(samples)]
    return findings


def _noisy(samples: Samples) -> tuple[str, ...]:
    return tuple(name for name in samples.channels if name in _NOISY)


def _link(counters: SensorCounters) -> Finding:
    if counters.state != "streaming":
        cause, _, cure = (counters.reason or "no samples came").partition("; ")
        return Finding("link", cause, cure or "check its power and its cable or range")
    if counters.reconnects:
        return Finding("link", f"reconnections: {counters.reconnects}", "check its battery, cable or range")
    return Finding("link", "streaming")


def _rate(samples: Samples, counters: SensorCounters, nominal_hz: float | None) -> Finding:
    rate_hz = counters.rate_hz or (len(samples) - 1) / float(np.ptp(samples.time_s))
    text = f"{rate_hz:.1f} Hz"
    if not _noisy(samples):
        return Finding("rate", text)
    if nominal_hz and abs(rate_hz / nominal_hz - 1) > _RATE_TOLERANCE:
        cure = "set rate_hz to what the device sends, and check that the link can carry it"
        return Finding("rate", f"{text}, not {nominal_hz:g} Hz", cure)
    if rate_hz < _LOWEST_RATE_HZ:
        return Finding("rate", f"{text} is too slow for gait", "set rate_hz to 100, or at least 50")
    return Finding("rate", text)


def _loss(counters: SensorCounters) -> Finding:
    expected = counters.samples + counters.lost_samples
    text = f"{counters.lost_samples / expected:.1%} of {expected} samples"
    if counters.bad_frames:
        text += f"; damaged frames: {counters.bad_frames}"
    if counters.bad_frames > max(1, _MOST_LOST * expected):  # opening in mid-frame costs one
        return Finding("loss", text, "check the cable and the baud rate, and that no other program has the port")
    if counters.lost_samples > _MOST_LOST * expected:
        return Finding("loss", text, "bring the receiver nearer and into sight, or lower rate_hz")
    return Finding("loss", text)


def _at_rest(time_s: Floats, acc: Floats) -> Floats | None:
    """The mean acceleration over the stillest half second, if that is still."""
    windows = np.array_split(acc, max(1, min(int(np.ptp(time_s) / _STILL_S), len(acc) // 5)))
    stillest = min(windows, key=lambda window: float(np.linalg.norm(window.std(axis=0))))
    mean: Floats = stillest.mean(axis=0)
    limit = max(_STILL_FLOOR_M_S2, _STILL_SHARE * float(np.linalg.norm(mean)))
    return mean if np.linalg.norm(stillest.std(axis=0)) < limit else None


def _gravity(samples: Samples, mounting: Mounting) -> list[Finding]:
    if not samples.has(*ACC):
        return []
    acc = samples.select(ACC)
    rest = _at_rest(samples.time_s, acc)
    size = float(np.median(np.linalg.norm(acc, axis=1)) if rest is None else np.linalg.norm(rest))
    gravities = size / GRAVITY_M_S2
    if rest is None:
        text = f"about {size:.1f} m/s² while moving; keep it still for a finer test"
        is_right = _MOVING_GRAVITIES[0] < gravities < _MOVING_GRAVITIES[1]
    else:
        text = f"{size:.2f} m/s² at rest"
        is_right = abs(gravities - 1) < _GRAVITY_TOLERANCE
    if not is_right:
        return [Finding("gravity", f"{text.partition(';')[0]}, not {GRAVITY_M_S2:.2f}", _gravity_cure(size))]
    findings = [Finding("gravity", text)]
    if rest is not None and mounting.up_axis:
        along = float(f"{mounting.up_axis[0]}1") * rest["xyz".index(mounting.up_axis[1])]
        if along < 0.5 * size:  # more than 60° off
            axis = int(np.argmax(np.abs(rest)))
            up = f"{'+' if rest[axis] > 0 else '-'}{'xyz'[axis]}"
            cure = f'if the sensor is worn and the person stands, set up_axis = "{up}"'
            findings.append(Finding("mounting", f"{up} points up, but up_axis is {mounting.up_axis}", cure))
    return findings


def _gravity_cure(size: float) -> str:
    if size < 0.6:
        return "the sensor takes gravity out; choose its raw acceleration, not free or linear acceleration"
    if size < 2:
        return "the values seem to be in g; correct the acceleration's unit in the rig"
    if 0.7 < size / GRAVITY_M_S2 < 1.4:
        return "calibrate the accelerometer with its maker's program"
    return "the acceleration's unit or range in the rig is not the sensor's; correct it"


def _turning(samples: Samples) -> list[Finding]:
    if not samples.has(*GYR) or (peak := np.percentile(np.abs(samples.select(GYR)), 99)) < _FASTEST_LIMB_RAD_S:
        return []
    cure = "the values seem to be in °/s; correct the gyroscope's unit in the rig"
    return [Finding("turning", f"{peak:.0f} rad/s is faster than any limb", cure)]


def _clipping(samples: Samples) -> list[Finding]:
    problems = []
    for part, names, flag, cure in _CLIPPING:
        if samples.has(flag):
            count = np.count_nonzero(samples.select((flag,)))
        elif samples.has(*names) and names in _LOWEST_RAILS:
            values = samples.select(names)
            at_rail = [
                (values == rail) & (np.abs(rail) > _LOWEST_RAILS[names]) for rail in (values.max(0), values.min(0))
            ]
            counts = np.sum(at_rail, axis=1)
            count = counts[(counts >= _RAIL_SAMPLES) & (counts < len(values) / 2)].sum()
        else:
            continue
        if count:
            problems.append(Finding("clipping", f"the {part} is at its limit in {count} samples", cure))
    return problems or [Finding("clipping", "none")]


def _frozen(samples: Samples) -> Finding:
    cure = "move or load the sensor while checking; if nothing changes, restart it and check its wiring"
    names = _noisy(samples)
    values = samples.select(names)
    stuck = [name for name, spread in zip(names, np.ptp(values, axis=0), strict=True) if not spread]
    if samples.has(*ACC, *GYR) and not samples.select(GYR).any() and np.ptp(samples.select(ACC), axis=0).max() < 1:
        stuck = [name for name in stuck if name not in GYR]  # some gyroscopes force rest to exactly zero
    if stuck:
        return Finding("frozen", f"no change in {', '.join(stuck)}", cure)
    changes = np.flatnonzero(np.diff(values, axis=0).any(axis=1))
    longest_s = float(np.diff([0, *changes, len(values)]).max() * np.median(np.diff(samples.time_s)))
    if samples.has(*ACC) and longest_s > _FROZEN_S:
        return Finding("frozen", f"no value changed for {longest_s:.1f} s", cure)
    return Finding("frozen", "none")
