from pathlib import Path

import click


@click.command("export", short_help="Write a recording's samples as CSV files.")
@click.argument("recording", type=click.Path(path_type=Path), metavar="RUN.mcap")
@click.option("--out", type=click.Path(path_type=Path), help="The folder.  [default: named after the recording]")
def command(recording: Path, out: Path | None) -> None:
    """Write one CSV file for each sensor of a recording, in SI units on the run's timeline. Overwrites nothing."""
    from gaitstream.recording.export import export_samples
    from gaitstream.recording.reader import Recording

    for path in export_samples(Recording(recording), out or recording.with_suffix("")):
        click.echo(path)
