"""A 1 kHz control loop that times an assistive ankle torque by gait phase and scales it by speed.

Start `gaitstream demo`, then: python examples/controller.py --rig demo --side left
It drives nothing. A real controller owns its safety limits.
"""

import argparse
import contextlib
import itertools
import math
import time

from gaitstream.client import Client

PERIOD_S = 0.001
PEAK_PHASE = 0.5  # push-off
HALF_WIDTH_PHASE = 0.15
PEAK_TORQUE_NM_PER_M_S = 10.0
MAX_TORQUE_NM = 20.0


def torque_nm(phase: float, speed_m_s: float) -> float:
    distance = min(abs(phase - PEAK_PHASE) / HALF_WIDTH_PHASE, 1.0)
    return min(PEAK_TORQUE_NM_PER_M_S * speed_m_s, MAX_TORQUE_NM) * math.cos(distance * math.pi / 2) ** 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rig", default="demo")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--side", choices=["left", "right"], default="left")
    options = parser.parse_args()

    with Client(options.rig, port=options.port) as gait:
        for tick in itertools.count():
            phase, speed = gait.phase(options.side), gait.speed()
            # None means stale, invalid or offline: the safe answer is no assistance.
            if phase is None or speed is None:
                line = "no estimate, torque 0.0 N·m"
            else:
                speed_m_s = speed.message.speed_m_s
                line = f"phase {phase:.2f}, speed {speed_m_s:.2f} m/s, torque {torque_nm(phase, speed_m_s):.1f} N·m"
            if tick % 100 == 0:
                print(line, flush=True)
            time.sleep(PERIOD_S - time.monotonic() % PERIOD_S)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        main()
