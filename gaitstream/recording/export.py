"""A recording's samples as one CSV file for each sensor, in the form that the file driver reads."""

from contextlib import ExitStack
from pathlib import Path

from gaitstream.errors import InputError
from gaitstream.files.csv_out import CsvWriter
from gaitstream.recording.reader import Recording


def export_samples(recording: Recording, folder: Path) -> list[Path]:
    sensors = recording.rig().sensors  # building the rig has checked that their names are plain file names
    if taken := [path for sensor in sensors if (path := folder / f"{sensor}.csv").exists()]:
        raise InputError(f"{taken[0]}: exists already; choose another folder with --out")
    writers: dict[tuple[str, tuple[str, ...]], CsvWriter] = {}
    paths = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            for sensor, block in recording.all_samples():
                if sensor not in sensors:
                    continue
                key = sensor, block.channels
                if key not in writers:
                    earlier = sum(name == sensor for name, _ in writers)  # a device may return with other channels
                    paths.append(folder / (f"{sensor} ({earlier + 1}).csv" if earlier else f"{sensor}.csv"))
                    file = stack.enter_context(paths[-1].open("x", encoding="utf-8", newline=""))
                    writers[key] = CsvWriter(file, ["time_s", *block.channels])
                for time_s, values in zip(block.time_s.tolist(), block.values.tolist(), strict=True):
                    writers[key].write([time_s, *values])
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}; choose another folder with --out") from error
    return sorted(paths)
