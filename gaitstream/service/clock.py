"""Maps one unbroken stretch of a device's time onto the run's timeline."""

from gaitstream.service.envelope import Envelope, Line

# Samples wait this long at the start, so that one late burst does not set the offset.
SETTLE_S = 0.4
# Without a clock the rate must be measured first: to about 0.5 % in this time.
SETTLE_WITHOUT_CLOCK_S = 2.0
MAX_SETTLE_S = 3.0
MAX_CLOCK_ERROR = 0.05  # no oscillator is further off: the time's unit is wrong, or the link cannot keep up
MAX_RATE_FACTOR = 20.0
CRYSTAL_TOLERANCE = 200e-6
ARRIVAL_JITTER_S = 0.005
MAX_EARLY_S = 0.1
MAX_LATE_S = 0.1
LATE_FOR_S = 1.5  # a stall is over sooner; lateness that lasts is time that the device lost


class Clock:
    """Time comes from the device. Arrivals only steer the map, too gently to change a stride."""

    def __init__(self, *, has_clock: bool, settles: bool = True) -> None:
        self._has_clock = has_clock
        # A crystal is steady for minutes. A sample count may follow an RC oscillator, which wanders.
        self._envelope = Envelope(longest_window_s=4.0 if has_clock else 0.5)
        self._max_steering = 0.002 if has_clock else 0.005
        self._settle_s = (SETTLE_S if has_clock else SETTLE_WITHOUT_CLOCK_S) if settles else 0.0
        self._late_since_s: float | None = None
        self._last_device_s = 0.0
        self.map: Line | None = None  # None until settled
        self.slope = 1.0
        self.refusal: str | None = None

    def observe(self, device_s: float, arrived_s: float) -> bool:
        """Take a block's last device time. False when it does not fit the map: a new clock is needed."""
        if self.map and not self._fits(arrived_s - self.map.at(device_s), arrived_s):
            return False
        if self._envelope.add(device_s, arrived_s):
            if self.map:
                self._steer(self.map)
            elif self._envelope.span_s >= self._settle_s:
                self._settle()
        self._last_device_s = device_s
        return True

    def _fits(self, late_s: float, arrived_s: float) -> bool:
        if late_s <= MAX_LATE_S:
            self._late_since_s = None
            return late_s >= -MAX_EARLY_S
        if self._late_since_s is None:
            self._late_since_s = arrived_s
        return arrived_s - self._late_since_s < LATE_FOR_S

    def _settle(self) -> None:
        slope = self._envelope.slope()
        limit = 1 + MAX_CLOCK_ERROR if self._has_clock else MAX_RATE_FACTOR
        if 1 / limit <= slope <= limit:
            self.refusal = None
            self.slope = self._believed(slope) if self._envelope.span_s else 1.0
            self.map = self._envelope.line(self.slope)
        elif self._envelope.span_s >= MAX_SETTLE_S and not self.refusal:
            self.refusal = (
                f"its time passes at {100 / max(slope, 1e-6):.0f} % of real time; check the rate and the unit of time "
                "in the rig, and that the link can carry this rate"
            )

    def _believed(self, slope: float) -> float:
        """A crystal is trusted until the arrivals know better."""
        doubt = ARRIVAL_JITTER_S / max(self._envelope.span_s, 1e-3)
        if not self._has_clock:
            return slope
        if abs(slope - 1) > 4 * doubt:
            return min(max(slope, 1 - MAX_CLOCK_ERROR), 1 + MAX_CLOCK_ERROR)
        return 1 + (slope - 1) / (1 + (doubt / CRYSTAL_TOLERANCE) ** 2)

    def _steer(self, old: Line) -> None:
        self.slope = self._believed(self._envelope.slope())
        pivot_s = self._last_device_s
        error_s = self._envelope.line(self.slope).at(pivot_s) - old.at(pivot_s)
        steering = error_s / max(2 * self._envelope.window_s, 2.0)
        steering = min(max(steering, -self._max_steering), self._max_steering)
        self.map = Line(pivot_s, old.at(pivot_s), self.slope * (1 + steering))
