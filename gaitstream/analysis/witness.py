"""Watches a sensor's samples, to say why a method found no stride in them."""

from gaitstream.channels import ACC, GYR
from gaitstream.files.motion import WINDOW_S, Survey
from gaitstream.files.placement import placement
from gaitstream.samples import Samples

_MIN_DURATION_S = 3.0  # a stance, a stride, and the next stance
_MIN_RATE_HZ = 20.0  # a push-off lasts a tenth of a second
_MIN_ROTATION_RAD_S = 0.5  # the slowest walk turns a leg three times as fast
_PLACES = {"foot": "foot", "strain": "orthosis"}


class Witness:
    def __init__(self) -> None:
        self._count = 0
        self._first_s = self._last_s = 0.0
        self._survey = Survey()
        self._earliest = Samples.empty()
        self._changes = False

    def see(self, block: Samples) -> None:
        if not self._count:
            self._first_s, self._earliest = float(block.time_s[0]), block[:1]
        self._count += len(block)
        self._last_s = float(block.time_s[-1])
        if not self._changes:
            same_channels = block.channels == self._earliest.channels
            self._changes = not same_channels or bool((block.values != self._earliest.values).any())
        self._survey.add(block)

    def objection(self, method: str) -> str | None:
        """What in the signal itself rules out strides for this method."""
        duration_s, survey = self._last_s - self._first_s, self._survey
        survey.finish()
        if not self._count:
            return "there are no samples; check that the sensor was streaming"
        if duration_s < _MIN_DURATION_S:
            return f"it is too short ({duration_s:.2g} s); record at least five strides"
        if (rate_hz := (self._count - 1) / duration_s) < _MIN_RATE_HZ:
            return f"{rate_hz:.3g} samples a second are too few; record 50 or more, or check the unit of time"
        if not self._changes:
            return f"the values never change in {duration_s:.0f} s; check the sensor"
        if not self._earliest.has(*ACC):
            return None
        if not survey.moving():
            return f"there is no motion like walking in its {duration_s:.0f} s; check that this is the right recording"
        if self._earliest.has(*GYR) and (rotation := survey.fast_rotation()) < _MIN_ROTATION_RAD_S:
            return f"it accelerates but hardly turns ({rotation:.2g} rad/s); check the gyroscope and gyr_unit"
        if len(survey.moving()) == 1:
            return f"it moves for about {WINDOW_S:g} s only; record at least five strides"
        return self.misplaced(method)

    def misplaced(self, method: str) -> str | None:
        place = placement(self._survey)
        if place and place != place_of(method):
            return f"it moves like a {place}, not a {place_of(method)}; if it was on one, use the method {place}"
        return None


def place_of(method: str) -> str:
    return _PLACES.get(method, "shank")
