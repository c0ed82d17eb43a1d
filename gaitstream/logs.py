"""Logs go to standard error, as text or JSON."""

import json
import logging
import sys
from datetime import UTC, datetime
from types import TracebackType


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, tracebacks: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._tracebacks = tracebacks

    def format(self, record: logging.LogRecord) -> str:
        text = record.getMessage()
        if record.exc_info and (self._tracebacks or record.levelno >= logging.CRITICAL):
            text += "\n" + self.formatException(record.exc_info)
        level = record.levelname.lower()
        if self._as_json:
            time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
            return json.dumps({"time": time, "level": level, "logger": record.name, "message": text})
        return text if record.levelno <= logging.INFO else f"{level}: {text}"


def _log_crash(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    logging.getLogger("gaitstream").critical("internal error", exc_info=(kind, error, traceback))


def configure_logging(*, as_json: bool = False, verbose: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json, tracebacks=verbose))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    if as_json:  # one line of anything else would break whatever reads the log
        logging.captureWarnings(True)
        sys.excepthook = _log_crash
    for ours in ("gaitstream", "gaitstream_drivers"):
        logging.getLogger(ours).setLevel(logging.DEBUG if verbose else logging.INFO)
    # These log every lost connection; gaitstream reports those itself, once and with the cure.
    for library in ("amqtt", "transitions", "mqtt"):
        logging.getLogger(library).setLevel(logging.WARNING if verbose else logging.CRITICAL)
