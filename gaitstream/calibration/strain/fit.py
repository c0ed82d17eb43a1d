"""Fits the model, checks it on cycles that it has not seen, and marks out the cycles that it may judge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitstream.calibration.strain.conditions import Condition
from gaitstream.calibration.strain.thresholds import cut_into_cycles
from gaitstream.errors import InputError
from gaitstream.estimators.strain.cycles import Cycle
from gaitstream.estimators.strain.model import ConditionResult, StrainModel
from gaitstream.samples import Floats

DEFAULT_HARMONICS = 8  # the paper found no gain beyond
FIT_SHARE = 0.6
_MIN_TOTAL_CYCLES = 10
_MIN_SPREAD_DEG = 2.0  # slopes closer than the method's own error are one slope
_STRENGTHS = np.logspace(-9, 0, 37)  # of the penalty, against the largest variance
_ODD_CYCLE = 5.0  # times the usual distance from its condition's median: a stumble, or a first step

# What a model accepts beyond its calibration: enough for slopes and speeds between and just outside those walked.
_DISTANCE_MARGIN = 1.8
_SHAPE_FLOOR = 0.015  # of the cycles' size: any coefficient may differ by about this
_DURATION_MARGIN = 1.25
_SLOPE_MARGIN_DEG = 3.0


@dataclass(frozen=True)
class _Line:
    mean_v: Floats
    weights_deg_per_v: Floats
    intercept_deg: float
    cross_validated_deg: float

    def __call__(self, coefficients_v: Floats) -> Floats:
        return self.intercept_deg + (coefficients_v - self.mean_v) @ self.weights_deg_per_v


def require_two_slopes(slopes_deg: Sequence[float]) -> None:
    if max(slopes_deg) - min(slopes_deg) < _MIN_SPREAD_DEG:
        raise InputError(
            f"there is one slope only (about {slopes_deg[0]:g}°); a model needs walks on slopes at least "
            f"{_MIN_SPREAD_DEG:g}° apart, and best downhill, level and uphill"
        )


def fit_model(conditions: Sequence[Condition], harmonics: int = DEFAULT_HARMONICS) -> StrainModel:
    """Checked by fitting on the first 60 % of each condition, then fitted on all. Raises InputError."""
    labels_deg = [condition.control_error_deg for condition in conditions]
    require_two_slopes(labels_deg)
    cutting = cut_into_cycles(conditions, harmonics)
    cycles = [_without_odd_ones(found) for found in cutting.regular()]
    groups_v = [_coefficients(found) for found in cycles]
    if (total := sum(map(len, cycles))) < _MIN_TOTAL_CYCLES:
        raise InputError(f"too few cycles ({total} in all); a model needs {_MIN_TOTAL_CYCLES}: record longer walks")

    results = _check(conditions, groups_v)
    checked_deg = pooled_error_deg(results)
    if checked_deg > 0.9 * np.std(np.repeat(labels_deg, [result.checked_cycles for result in results])):
        raise InputError(
            f"the strain does not tell these slopes apart (error {checked_deg:.1f}°, no better than guessing); "
            "check each walk's label, or use steeper slopes"
        )
    line = _ridge(groups_v, labels_deg)
    # Leaving out single cycles flatters a walk that changes slowly; the check does not, but rests on fewer cycles.
    pooled_deg = float(np.sqrt(np.average([line.cross_validated_deg**2, checked_deg**2], weights=[1, 1 - FIT_SHARE])))
    whitening_per_v, distances = _spread(np.vstack(groups_v))
    durations_s = [cycle.duration_s for found in cycles for cycle in found]
    return StrainModel(
        format="gaitstream-strain-model",
        version=1,
        zero_v=cutting.zero_v,
        push_off_sign=1 if cutting.rule.push_off_sign > 0 else -1,
        load_threshold_v=cutting.rule.load_threshold_v,
        release_threshold_v=cutting.rule.release_threshold_v,
        harmonics=harmonics,
        mean_v=line.mean_v.tolist(),
        weights_deg_per_v=line.weights_deg_per_v.tolist(),
        intercept_deg=line.intercept_deg,
        error_sd_deg=max(line.cross_validated_deg, pooled_deg, 0.01),
        whitening_per_v=whitening_per_v.tolist(),
        typical_distance=float(np.quantile(distances, 0.75)),
        max_distance=_DISTANCE_MARGIN * float(np.quantile(distances, 0.95)),
        min_cycle_s=min(durations_s) / _DURATION_MARGIN,
        max_cycle_s=max(durations_s) * _DURATION_MARGIN,
        min_control_error_deg=min(labels_deg) - max(_SLOPE_MARGIN_DEG, 2.5 * line.cross_validated_deg),
        max_control_error_deg=max(labels_deg) + max(_SLOPE_MARGIN_DEG, 2.5 * line.cross_validated_deg),
        conditions=results,
    )


def pooled_error_deg(results: Sequence[ConditionResult]) -> float:
    squares = [result.rms_error_deg**2 for result in results]
    return float(np.sqrt(np.average(squares, weights=[result.checked_cycles for result in results])))


def _coefficients(cycles: Sequence[Cycle]) -> Floats:
    return np.array([cycle.coefficients_v for cycle in cycles])


def _without_odd_ones(cycles: list[Cycle]) -> list[Cycle]:
    coefficients_v = _coefficients(cycles)
    distances_v = np.linalg.norm(coefficients_v - np.median(coefficients_v, axis=0), axis=1)
    limit_v = _ODD_CYCLE * np.median(distances_v)
    return [cycle for cycle, distance_v in zip(cycles, distances_v, strict=True) if distance_v <= limit_v]


def _check(conditions: Sequence[Condition], groups_v: list[Floats]) -> list[ConditionResult]:
    cuts = [round(FIT_SHARE * len(group)) for group in groups_v]
    first_parts_v = [group[:cut] for group, cut in zip(groups_v, cuts, strict=True)]
    line = _ridge(first_parts_v, [condition.control_error_deg for condition in conditions])
    results = []
    for condition, group_v, cut in zip(conditions, groups_v, cuts, strict=True):
        errors_deg = line(group_v[cut:]) - condition.control_error_deg
        results.append(
            ConditionResult(
                name=condition.name.encode(errors="replace").decode(),
                control_error_deg=condition.control_error_deg,
                cycles=len(group_v),
                checked_cycles=len(errors_deg),
                bias_deg=float(errors_deg.mean()),
                rms_error_deg=float(np.sqrt(np.mean(errors_deg**2))),
            )
        )
    return results


def _ridge(groups_v: list[Floats], labels_deg: Sequence[float]) -> _Line:
    """Least squares with an intercept, penalised by the strength that predicts left-out cycles best.

    The penalty is on the curvature of the weighting that the model lays over the cycle, as for a smoothing spline.
    So with few cycles it leans on the low harmonics, and with many it uses them all.
    """
    coefficients_v = np.vstack(groups_v)
    targets_deg = np.repeat(labels_deg, [len(group) for group in groups_v])
    orders = np.arange(1, coefficients_v.shape[1] // 2 + 1)
    freedom = 1 / np.concatenate([[1], orders, orders]) ** 2
    mean_v, intercept_deg = coefficients_v.mean(axis=0), float(targets_deg.mean())
    left, sizes, right = np.linalg.svd((coefficients_v - mean_v) * freedom, full_matrices=False)
    projected_deg = left.T @ (targets_deg - intercept_deg)

    def fitted(strength: float) -> _Line:
        damped = sizes / (sizes**2 + strength * sizes[0] ** 2 + 1e-300)
        residuals_deg = targets_deg - intercept_deg - left @ (sizes * damped * projected_deg)
        leverage = left**2 @ (sizes * damped) + 1 / len(targets_deg)
        left_out_deg = float(np.sqrt(np.mean((residuals_deg / np.maximum(1 - leverage, 1e-12)) ** 2)))
        return _Line(mean_v, freedom * (right.T @ (damped * projected_deg)), intercept_deg, left_out_deg)

    return min(map(fitted, _STRENGTHS), key=lambda line: line.cross_validated_deg)


def _spread(coefficients_v: Floats) -> tuple[Floats, Floats]:
    """The matrix that whitens the cycles, and each one's Mahalanobis distance had it been left out."""
    count, mean_v = len(coefficients_v), coefficients_v.mean(axis=0)
    centred_v = coefficients_v - mean_v
    floor_v = _SHAPE_FLOOR * np.linalg.norm(mean_v)
    covariance = centred_v.T @ centred_v / count + floor_v**2 * np.eye(len(mean_v))
    whitening_per_v = np.linalg.inv(np.linalg.cholesky(covariance))
    squares = np.sum((centred_v @ whitening_per_v.T) ** 2, axis=1)
    return whitening_per_v, np.sqrt(np.maximum(squares / (1 - squares / count), 1e-6))
