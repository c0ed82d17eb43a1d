import gc
from pathlib import Path

import click

from gaitstream.cli.options import data_file_options


@click.command("analyze", short_help="Run the methods over files or recordings, at full speed.")
@click.argument("inputs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="INPUT...")
@click.option("--topic", "leaves", multiple=True, metavar="LEAF", help="Only this leaf, such as stride. Repeatable.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a table of one leaf (by default stride) instead.")
@click.option("--rig", type=click.Path(path_type=Path), help="Re-run a recording with this rig instead of its own.")
@data_file_options
@click.option("--jobs", type=click.IntRange(min=1), help="Processes for several inputs.  [default: one for each core]")
def command(
    inputs: tuple[Path, ...],
    leaves: tuple[str, ...],
    as_csv: bool,
    rig: Path | None,
    method: str | None,
    sensor_keys: dict[str, object],
    jobs: int | None,
) -> None:
    """Run the live pipeline at full speed over each INPUT: a sensor's data file, a rig of file sensors (.toml) or
    a recording (.mcap).

    Prints one {"topic": …, "payload": …} a line on standard output, and what it assumed on standard error.
    """
    gc.set_threshold(100_000)  # a block's many messages would set off collections that find nothing
    from gaitstream.analysis.batch import Batch

    Batch(leaves, as_csv, rig, method, sensor_keys).print_all(inputs, jobs)
