"""A recording's samples as one CSV file for each sensor, in the form that the file driver reads."""

from contextlib import ExitStack
from pathlib import Path

from gaitstream.errors import InputError
from gaitstream.files.csv_out import CsvWriter
from gaitstream.recording.reader import Recording

_CURE = "choose another folder with --out"


def export_samples(recording: Recording, folder: Path) -> list[Path]:
    """Writes all of the files, or none: half of a table would pass for a short run."""
    sensors = recording.rig().sensors  # building the rig has checked that their names are plain file names
    writers: dict[tuple[str, tuple[str, ...]], CsvWriter] = {}
    paths = []
    try:
        if taken := [path for sensor in sensors if (path := folder / f"{sensor}.csv").exists()]:
            raise InputError(f"{taken[0]}: exists already; {_CURE}")
        with ExitStack() as undo:
            with ExitStack() as files:
                for sensor, block in recording.all_samples():
                    if sensor not in sensors:
                        continue
                    key = sensor, block.channels
                    if key not in writers:
                        earlier = sum(name == sensor for name, _ in writers)  # a device may return with other channels
                        path = folder / (f"{sensor} ({earlier + 1}).csv" if earlier else f"{sensor}.csv")
                        folder.mkdir(parents=True, exist_ok=True)
                        file = files.enter_context(path.open("x", encoding="utf-8", newline=""))
                        undo.callback(path.unlink)
                        paths.append(path)
                        writers[key] = CsvWriter(file, ["time_s", *block.channels])
                    for time_s, values in zip(block.time_s.tolist(), block.values.tolist(), strict=True):
                        writers[key].write([time_s, *values])
            undo.pop_all()
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}; {_CURE}") from error
    if not paths:
        raise InputError(f"{recording.path}: holds no samples; no sensor streamed during that run")
    return sorted(paths)
