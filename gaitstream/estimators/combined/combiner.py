"""Turns the estimators' messages, in the order that they became known, into those of `gait/…`."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gaitstream.estimators.ankle import AnkleControl, AnkleSettings
from gaitstream.estimators.combined.leg import Leg
from gaitstream.estimators.combined.weighing import Scale, Weighed
from gaitstream.messages import ControlError, Estimate, Event, FootPlacement, Inclination, Phase, Speed, Stride
from gaitstream.messages.derived import quantity_of, standstill
from gaitstream.messages.stride import ControlKeys, Span

RANKING = ("foot", "shank", "two-accelerometers", "pendulum", "strain")
QUIET_S = 2.0  # longer than any pause between a leg's contacts, down to 1 km/h
_ANKLE_KEYS = ControlKeys.model_fields.keys() - Span.model_fields.keys()


class Member(NamedTuple):
    name: str
    method: str
    side: str | None


class Combiner:
    LEAVES = ("stride", "speed", "inclination", "control_error", "foot_placement", "phase", "event")

    def __init__(self, members: Sequence[Member], ankle: AnkleControl) -> None:
        ranked = sorted(members, key=lambda member: RANKING.index(member.method))
        legs = {side: Leg([m.name for m in ranked if m.side == side]) for side in {m.side for m in ranked}}
        self._legs = {member.name: legs[member.side] for member in ranked}
        # Estimators without a side may be on different legs, so only the first of them speaks for a leg.
        self._voices = {m.name for m in ranked if m.side or m.name == legs[None].ranked[0]}
        self._ankle = ankle
        # Steady walking wanders by about this much in a second. The default is for a stride that states no sd.
        self._speed = Scale(change_per_s=0.1, default_sd=0.15)
        self._slope = Scale(change_per_s=1.0, default_sd=3.0)
        self._last_step_s: dict[str, float] = {}  # of the estimators that see walking
        self._walking = False
        self._stopped_s = -math.inf

    @classmethod
    def warm_up(cls) -> None:
        """Python and pydantic, too, are slower the first few times."""
        combiner = cls([Member("any", RANKING[0], None)], AnkleControl(AnkleSettings()))
        for end_s in range(1, 20):
            stride = Stride(
                valid=True, start_s=end_s - 1, end_s=end_s, known_at_s=end_s, speed_m_s=1, inclination_deg=0
            )
            for message in combiner.take("any", stride, lambda _: True):
                message.to_json()

    def drop(self, name: str) -> None:
        """The estimator has lost a sensor."""
        self._speed.forget(name)
        self._slope.forget(name)
        self._last_step_s.pop(name, None)
        self._legs[name].drop(name)

    def take(self, name: str, estimate: Estimate, wants: Callable[[str], bool]) -> Iterator[Estimate]:
        if type(estimate) is Phase:
            if name in self._voices and (phase := self._legs[name].phase(name, estimate)):
                yield phase
        elif type(estimate) is Stride:
            yield from self._take_stride(name, estimate, wants)
        elif type(estimate) is Event:
            yield from self._take_event(name, estimate)

    def _take_event(self, name: str, event: Event) -> Iterator[Estimate]:
        sourced = event.model_copy(update={"sources": [name]})
        if event.event == "stop":
            self._speed.forget(name)
            self._slope.forget(name)
            self._last_step_s.pop(name, None)
            # One still sensor may have fallen off: the person stands only when no other sees steps.
            if self._walking and all(event.known_at_s - at_s > QUIET_S for at_s in self._last_step_s.values()):
                self._walking, self._stopped_s = False, event.known_at_s
                self._speed.clear()
                self._slope.clear()
                yield sourced
                yield standstill(sourced).model_copy(update={"side": None})
            return
        self._last_step_s[name] = event.known_at_s
        if event.event == "start":
            if not self._walking:
                self._walking = True
                yield sourced
        elif name in self._voices and self._legs[name].takes_contact(name, event):
            yield sourced

    def _take_stride(self, name: str, stride: Stride, wants: Callable[[str], bool]) -> Iterator[Estimate]:
        if stride.valid and (stride.start_s + stride.end_s) / 2 < self._stopped_s and not self._walking:
            return  # late news of the last step must not replace the speed of zero
        self._speed.add(name, stride, stride.speed_m_s, stride.speed_sd_m_s)
        self._slope.add(name, stride, stride.inclination_deg, stride.inclination_sd_deg)
        leads = self._legs[name].takes_stride(name, stride)
        if not stride.valid:
            if leads:
                yield stride.model_copy(update={"sources": [name]})
            return
        self._walking, self._last_step_s[name] = True, stride.known_at_s
        speed, slope = self._speed.weigh(stride.known_at_s), self._slope.weigh(stride.known_at_s)
        # A quantity is sent when this stride added to it, so that an old value never comes back as new.
        if speed and name in speed.sources and wants(Speed.leaf):
            yield Speed.model_validate(vars(stride) | _speed_keys(speed) | _origin_keys(speed))
        combined = self._combine(name, stride, speed, slope)
        for quantity in (Inclination, ControlError):
            if slope and name in slope.sources and wants(quantity.leaf) and (part := quantity_of(combined, quantity)):
                vars(part).update(_origin_keys(slope))
                yield part
        if leads:
            yield combined
        if leads and name in self._voices and wants("foot_placement") and (place := quantity_of(stride, FootPlacement)):
            place.sources = [name]
            yield place

    def _combine(self, name: str, stride: Stride, speed: Weighed | None, slope: Weighed | None) -> Stride:
        weighed = [each for each in (speed, slope) if each]
        keys: dict[str, object] = {
            "sources": sorted({name}.union(*(each.sources for each in weighed))),
            "set_aside": sorted({other for each in weighed for other in each.set_aside}) or None,
        }
        if speed:
            keys |= _speed_keys(speed)
            if name in speed.set_aside:
                keys |= {"stride_length_m": None, "average_speed_m_s": None}
        if slope:
            keys |= {"inclination_deg": slope.value, "inclination_sd_deg": slope.sd}
            keys |= dict.fromkeys(_ANKLE_KEYS)
        combined = stride.model_copy(update=keys)
        if slope:
            self._ankle.complete(combined)
        return combined


def _speed_keys(speed: Weighed) -> dict[str, object]:
    return {"speed_m_s": speed.value, "speed_sd_m_s": speed.sd}


def _origin_keys(weighed: Weighed) -> dict[str, object]:
    return {"side": None, "sources": weighed.sources, "set_aside": weighed.set_aside or None}
