from pathlib import Path

import click

from gaitstream.cli.options import data_file_options

_PATH = click.Path(path_type=Path)


@click.command("report", short_help="Write an HTML report and a table of strides.")
@click.argument("inputs", nargs=-1, required=True, type=_PATH, metavar="INPUT...")
@click.option("--out", type=_PATH, help="The page (.html) or its folder.  [default: here, named after the input]")
@click.option(
    "--reference",
    "references",
    multiple=True,
    type=_PATH,
    metavar="TABLE",
    help="True values, by stride or by steady span. One for each INPUT, in the same order.",
)
@click.option("--overwrite", is_flag=True, help="Replace a report of the same name.")
@click.option("--rig", type=_PATH, help="Re-run a recording with this rig instead of its own.")
@data_file_options
def command(
    inputs: tuple[Path, ...],
    out: Path | None,
    references: tuple[Path, ...],
    overwrite: bool,
    rig: Path | None,
    method: str | None,
    sensor_keys: dict[str, object],
) -> None:
    """Write one self-contained HTML page, and beside it a table of all strides in CSV. Each INPUT is a sensor's data
    file, a rig of file sensors (.toml) or a recording (.mcap).

    The page has summaries for each condition or mark, left against right, variability and losses. Given the belt or
    a reference table, it adds bias, RMS error and Bland-Altman plots for each method.
    """
    from gaitstream.report.output import check_targets, choose_targets, write_targets

    targets = choose_targets(inputs[0], out)
    check_targets(targets, [*inputs, *references], overwrite=overwrite)

    from gaitstream.report.study import run_study

    study = run_study(inputs, references, rig, method, sensor_keys)
    check_targets(targets, [path for trial in study.trials for path in trial.sensor_files], overwrite=overwrite)

    from gaitstream.report.page import render_page
    from gaitstream.report.stride_table import stride_table

    write_targets(targets, render_page(study, targets.table.name), stride_table(study), overwrite=overwrite)
    for path in targets:
        click.echo(click.format_filename(path))
