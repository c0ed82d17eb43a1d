"""Every stride as a row of CSV, with its condition and its reference values."""

import io

from gaitstream.files.csv_out import CsvWriter
from gaitstream.messages import Stride
from gaitstream.report.quantities import COMPARABLE
from gaitstream.report.study import Study

_FIRST_KEYS = ("side", "valid", "reason", "start_s", "end_s", "speed_m_s", "stride_length_m", "inclination_deg")
_LIVE_KEYS = ("run_id", "timestamp")


def stride_table(study: Study) -> str:
    """The columns are the same for every input, so that tables can be stacked."""
    keys = [*_FIRST_KEYS, *(key for key in Stride.model_fields if key not in _FIRST_KEYS + _LIVE_KEYS)]
    text = io.StringIO(newline="")
    references = [f"reference_{quantity.key}" for quantity in COMPARABLE]
    writer = CsvWriter(text, ["input", "estimator", "method", "condition", *keys, *references])
    for trial in study.trials:
        for series in trial.series:
            columns = [series.reference.get(quantity) for quantity in COMPARABLE]
            for row, (stride, condition) in enumerate(zip(series.strides, series.conditions, strict=True)):
                own = [getattr(stride, key) for key in keys]
                reference = [None if column is None else float(column[row]) for column in columns]
                writer.write([trial.name, series.name, series.method, condition, *own, *reference])
    return text.getvalue()
