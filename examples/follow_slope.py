"""Sets a powered ankle to the slope, on the advice of a `strain` estimator.

With config/rigs/svensson-orthosis-strain.toml running: python examples/follow_slope.py
With `gaitstream demo --no-controller` running:         python examples/follow_slope.py --rig demo
It drives nothing: `move_ankle` only prints. The target is advice, and a real controller owns its safety limits.
"""

import argparse
import contextlib
import time

from gaitstream.client import Client

PERIOD_S = 0.01
REPORT_EVERY_S = 0.5
# The strain method speaks at toe-off, so while its advice is this young the foot is in the air.
MAX_AGE_S = 0.25
MAX_STEP_DEG = 3.0
MAX_OFFSET_DEG = 10.0


def move_ankle(offset_deg: float) -> None:
    print(f"ankle to {offset_deg:+.2f}°", flush=True)


def within(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rig", default="orthosis")
    parser.add_argument("--estimator", default="strain")
    parser.add_argument("--port", type=int, default=1883)
    options = parser.parse_args()

    offset_deg, report_at_s, followed = 0.0, 0.0, None
    with Client(options.rig, port=options.port, source=options.estimator) as gait:
        while True:
            # None means stale or offline: the ankle stays where it is.
            advice = gait.control_error()
            if advice and advice.message is not followed and advice.age_s < MAX_AGE_S:
                followed, target_deg = advice.message, advice.message.ankle_offset_target_deg
                if target_deg is not None and abs(target_deg - offset_deg) > 0.01:
                    step_deg = within(target_deg - offset_deg, MAX_STEP_DEG)
                    offset_deg, report_at_s = within(offset_deg + step_deg, MAX_OFFSET_DEG), 0.0
                    move_ankle(offset_deg)
            if time.monotonic() >= report_at_s:
                gait.send_ankle_offset(offset_deg)  # a real controller reports its encoder's reading
                report_at_s = time.monotonic() + REPORT_EVERY_S
            time.sleep(PERIOD_S)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        main()
