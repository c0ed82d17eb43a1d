"""What a benchmark gives back."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str
    baseline: float | None = None
    max_ratio: float | None = None
    max_value: float | None = None

    @property
    def holds(self) -> bool:
        in_ratio = self.max_ratio is None or self.baseline is None or self.value <= self.max_ratio * self.baseline
        return in_ratio and (self.max_value is None or self.value <= self.max_value)

    def __str__(self) -> str:
        line = f"  {self.what:<58}{self.value:>9.4g} {self.unit:<4}"
        if self.baseline:
            line += f" against {self.baseline:>8.4g}  {self.value / self.baseline:5.2f} ×"
        limits = [f"{self.max_ratio:g} ×"] if self.max_ratio is not None else []
        limits += [f"{self.max_value:g} {self.unit}".strip()] if self.max_value is not None else []
        return line + (f"  limit {' and '.join(limits)}: {'holds' if self.holds else 'MISSED'}" if limits else "")
