"""Admits the messages that others send under `input/`. Bad ones are ignored and counted."""

import logging

from pydantic import ValidationError

from gaitstream.counters import Counters
from gaitstream.messages.inputs import INPUTS, MAX_INPUT_BYTES, Input

log = logging.getLogger(__name__)

MAX_PER_S = {"ankle_offset": 2000, "treadmill": 100, "mark": 20}


class InputGate:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._second: dict[str, tuple[int, int]] = {}  # by leaf: which second, and how many came in it
        self._logged: set[tuple[str, str]] = set()

    def admit(self, leaf: str, payload: bytes, retained: bool, now_s: float) -> Input | None:
        if leaf not in INPUTS:
            return self._reject("…", "unknown", f"the inputs are {', '.join(INPUTS)}")
        second, count = self._second.get(leaf, (0, 0))
        self._second[leaf] = int(now_s), (count := count + 1 if second == int(now_s) else 1)
        if count > MAX_PER_S[leaf]:
            return self._reject(leaf, "rate", f"send at most {MAX_PER_S[leaf]} a second")
        if len(payload) > MAX_INPUT_BYTES:
            return self._reject(leaf, "size", f"send at most {MAX_INPUT_BYTES} bytes")
        if retained and leaf == "mark":
            return self._reject(leaf, "retained", "a retained mark belongs to an earlier run")
        try:
            return INPUTS[leaf].model_validate_json(payload)
        except ValidationError as error:
            first = error.errors()[0]
            keys = ", ".join(INPUTS[leaf].model_fields)
            return self._reject(leaf, first["type"], f"{first['msg']}; send a JSON object with {keys}")

    def _reject(self, leaf: str, kind: str, cure: str) -> Input | None:
        self._counters.rejected_inputs += 1
        if (leaf, kind) not in self._logged:
            self._logged.add((leaf, kind))
            log.warning("ignored a message on input/%s: %s. More like it are only counted.", leaf, cure)
        return None
