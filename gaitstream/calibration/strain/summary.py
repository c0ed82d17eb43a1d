"""The table that a calibration prints."""

from gaitstream.calibration.strain.fit import FIT_SHARE, pooled_error_deg
from gaitstream.estimators.strain.model import StrainModel

_POOR_DEG = 2.5  # the paper's worst subject had 2.3°


def summarise(model: StrainModel) -> str:
    results, error_deg = model.conditions, pooled_error_deg(model.conditions)
    lines = [
        f"Fitted on the first {FIT_SHARE:.0%} of each condition, and checked on the other {1 - FIT_SHARE:.0%}:",
        "",
        "  slope  cycles  checked    bias  RMS error  condition",
        *(
            f"{result.control_error_deg:+6.1f}° {result.cycles:7} {result.checked_cycles:8} "
            f"{result.bias_deg:+6.2f}° {result.rms_error_deg:9.2f}°  {result.name}"
            for result in results
        ),
        f"    all {sum(r.cycles for r in results):7} {sum(r.checked_cycles for r in results):8} {error_deg:17.2f}°",
        "",
        f"Unloaded level {model.zero_v:.3g} V; from there, load threshold {model.load_threshold_v:.3g} V "
        f"and release threshold {model.release_threshold_v:.3g} V.",
    ]
    if error_deg > _POOR_DEG:
        lines.append("That error is large. Check the labels, or record more strides, before an ankle follows it.")
    return "\n".join(lines)
