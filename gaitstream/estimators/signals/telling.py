"""The messages that every method builds alike."""

from gaitstream.messages import Notice, Stride


class Notices:
    """Says each thing once in an estimator's life."""

    def __init__(self) -> None:
        self._told: set[str] = set()

    def once(self, about: str, text: str, known_at_s: float) -> list[Notice]:
        if about in self._told:
            return []
        self._told.add(about)
        return [Notice(text=text, known_at_s=known_at_s)]


def invalid_stride(reason: str | None, start_s: float, end_s: float, known_at_s: float) -> Stride:
    return Stride(valid=False, reason=reason, start_s=start_s, end_s=end_s, known_at_s=known_at_s)


def cadence_steps_per_min(stride_time_s: float) -> float:
    return 120 / stride_time_s  # a stride is two steps
