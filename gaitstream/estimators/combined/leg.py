"""What belongs to one leg is taken from one estimator at a time, and never averaged."""

import math

from gaitstream.estimators.combined.weighing import fresh_until_s
from gaitstream.messages import Event, Phase, Stride

PHASE_SILENCE_S = 0.1  # five messages missed
SAME_CONTACT_S = 0.3  # under half of the shortest stride
MAX_HELD_PHASE = 0.15


class Leg:
    def __init__(self, ranked: list[str]) -> None:
        """`ranked` names the leg's estimators, the most informative first."""
        self.ranked = ranked
        self._phases: dict[str, Phase] = {}
        self._leader = ranked[0]
        self._phase: float | None = None
        self._contacts_s: dict[str, float] = {}
        self._fresh_until_s: dict[str, float] = {}
        self._covered_until_s = -math.inf

    def drop(self, name: str) -> None:
        self._fresh_until_s.pop(name, None)

    def phase(self, name: str, message: Phase) -> Phase | None:
        """The lead changes only when it must, since every change is a small step in phase."""
        self._phases[name] = message
        now_s = message.known_at_s
        if name != self._leader:
            if self._heard(self._leader, now_s) and (self._tracks(self._leader, now_s) or not message.valid):
                return None
            self._leader = name
        if not message.valid and any(self._tracks(other, now_s) for other in self._phases):
            return None
        phase = message.phase
        if phase is not None and self._phase is not None and (self._phase - phase) % 1 < MAX_HELD_PHASE:
            phase = self._phase  # a new leader that lags is waited for, so that phase never runs backwards
        self._phase = phase
        return Phase.model_validate(vars(message) | {"sources": [name], "phase": phase})  # quicker than a copy

    def takes_contact(self, name: str, event: Event) -> bool:
        if name != self._leader and self._tracks(self._leader, event.known_at_s):
            return False
        if event.time_s - self._contacts_s.get(event.event, -math.inf) < SAME_CONTACT_S:
            return False
        self._contacts_s[event.event] = event.time_s
        return True

    def takes_stride(self, name: str, stride: Stride) -> bool:
        """Each of the leg's strides once, from the best estimator that is giving valid ones."""
        self._fresh_until_s[name] = fresh_until_s(stride) if stride.valid else -math.inf
        rivals = self.ranked[: self.ranked.index(name)] if stride.valid else self.ranked
        if any(self._fresh_until_s.get(rival, -math.inf) >= stride.known_at_s for rival in rivals):
            return False
        if (stride.start_s + stride.end_s) / 2 < self._covered_until_s:
            return False
        self._covered_until_s = stride.end_s
        return True

    def _heard(self, name: str, now_s: float) -> bool:
        return name in self._phases and now_s - self._phases[name].known_at_s < PHASE_SILENCE_S

    def _tracks(self, name: str, now_s: float) -> bool:
        return self._heard(name, now_s) and self._phases[name].valid
