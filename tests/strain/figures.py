"""Prints the figures of docs/methods/strain.md: python -m tests.strain.figures"""

import numpy as np

from gaitstream.simulation import Stage
from tests.strain.loop import follow, settles, step_in_slope
from tests.support.strain import (
    LEFT_OUT_RAMPS,
    RAMPS_DEG,
    errors_deg,
    left_out_errors_deg,
    simulated_model,
    strain_estimator,
    strain_of,
)

SLOPES_DEG = (-4, -1.4, 0, 2.7, 4)


def rms(values):
    return f"{np.sqrt(np.mean(np.square(values))):.2f}°"


def simulated_errors_deg(speed_m_s, conditions, variation):
    errors = []
    for seed, (slope_deg, keel_deg) in enumerate(conditions):
        walk = strain_of(Stage(90, speed_m_s, slope_deg), seed=seed, offset_deg=keel_deg, variation=variation)
        estimator = strain_estimator(simulated_model((0.5, 1.0), variation))
        errors += list(errors_deg(estimator.update(walk), slope_deg - keel_deg))
    return errors


def main():
    left_out = {", ".join(names): left_out_errors_deg(names) for names in LEFT_OUT_RAMPS[1:]}
    left_out["each in turn"] = np.concatenate([left_out_errors_deg([name]) for name in RAMPS_DEG])
    for names, errors in left_out.items():
        print(f"left out {names}: {len(errors)} valid, mean absolute {np.abs(errors).mean():.2f}°, RMS {rms(errors)}")

    for variation in (1.0, 3.0):
        print(f"variation {variation:g}")
        for speed_m_s in (0.5, 0.75, 1.0):
            errors = simulated_errors_deg(speed_m_s, [(slope_deg, 0) for slope_deg in SLOPES_DEG], variation)
            print(f"  {speed_m_s} m/s: RMS {rms(errors)} over {len(errors)}")
        errors = simulated_errors_deg(1.0, [(0, 3), (0, -3), (4, 4), (-4, -4), (2, -2), (-2, 2)], variation)
        print(f"  keels: RMS {rms(errors)} over {len(errors)}")
        for gain in (0.8, 0.3):
            steps = [(step_deg, seed) for step_deg in (4, -4) for seed in range(20)]
            runs = [follow(step_in_slope(*step, variation), 40, variation, gain=gain) for step in steps]
            settled = sum(settles(run[:10], step_deg) for run, (step_deg, _) in zip(runs, steps, strict=True))
            by_stride = " ".join(f"{error:.1f}" for error in np.abs(runs).mean(axis=0)[:7])
            later = rms(np.array(runs)[:, 20:])
            print(f"  gain {gain}: {settled} of {len(runs)} settle; by stride {by_stride}; later RMS {later}")


if __name__ == "__main__":
    main()
