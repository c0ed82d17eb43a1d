"""`gaitstream calibrate strain`."""

from pathlib import Path

import click
from click.core import ParameterSource

from gaitstream.cli.options import sensor_keys_option

_EXAMPLES = """\b
Examples:
  gaitstream calibrate strain --out model.json down.csv=-4.7 level.csv=0 up.csv=4.7
  gaitstream calibrate strain --out model.json run.mcap
  gaitstream calibrate strain --out model.json --live rig.toml --slopes="-4 0 4"
"""


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if error.option_name[1:2].isdigit():  # a negative slope on its own
                ctx.fail("join each slope to its file as FILE=DEGREES, such as downhill.csv=-4.7")
            raise


@click.command("strain", cls=_Command, epilog=_EXAMPLES)
@click.argument("walks", nargs=-1, metavar="[FILE=DEGREES | RUN.mcap]...")
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="MODEL.json", help="The model to write.")
@click.option("--harmonics", type=click.IntRange(1, 20), default=8, show_default=True, help="Of the Fourier series.")
@click.option("--sensor", metavar="NAME", help="The orthosis, if a recording or rig has several.")
@sensor_keys_option
@click.option("--live", type=click.Path(path_type=Path), metavar="RIG.toml", help="Be guided, with this rig's sensor.")
@click.option("--slopes", default="-4.7 -2.9 0 2.9 4.7", show_default=True, help="With --live: degrees.")
@click.option("--speeds", default="0.5 1.0", show_default=True, help="With --live: m/s, at each slope.")
@click.option(
    "--strides", type=click.IntRange(5, 300), default=40, show_default=True, help="With --live: for each walk."
)
def command(
    walks: tuple[str, ...],
    out: Path,
    harmonics: int,
    sensor: str | None,
    sensor_keys: dict[str, object],
    live: Path | None,
    slopes: str,
    speeds: str,
    strides: int,
) -> None:
    """Fit the strain model from walks on known slopes.

    DEGREES is the slope, uphill positive, minus the keel's angle if there was one. A recording brings its own slopes,
    from the treadmill.
    """
    from gaitstream.calibration.strain.conditions import MAX_SLOPE_DEG, is_recording, read_conditions, split_argument
    from gaitstream.calibration.strain.fit import fit_model, require_two_slopes
    from gaitstream.calibration.strain.store import check_writable, write_model
    from gaitstream.calibration.strain.summary import summarise

    if not walks and not live:
        raise click.UsageError("give the walks as FILE=DEGREES or RUN.mcap, or use --live RIG.toml")
    for name in ("slopes", "speeds", "strides"):
        if not live and click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name} is for --live; files carry their slope as FILE=DEGREES")
    labelled = [split_argument(walk) for walk in walks]
    if sensor_keys and all(is_recording(path) for path, _ in labelled):
        raise click.UsageError("--set is for data files; a recording or a rig has its own settings")
    check_writable(out, [path for path, _ in labelled])
    conditions = [
        condition for path, label in labelled for condition in read_conditions(path, label, sensor, sensor_keys)
    ]
    if live:
        from gaitstream.calibration.strain.guided import gather_conditions

        slopes_deg = _numbers("--slopes", slopes, -MAX_SLOPE_DEG, MAX_SLOPE_DEG)
        require_two_slopes(slopes_deg + [condition.control_error_deg for condition in conditions])
        conditions += gather_conditions(live, sensor, slopes_deg, _numbers("--speeds", speeds, 0.1, 5), strides, out)
    model = fit_model(conditions, harmonics)
    click.echo(summarise(model))
    write_model(model, out)
    click.echo(f"Wrote {out}, fitted on all cycles.")


def _numbers(option: str, text: str, lowest: float, highest: float) -> list[float]:
    from gaitstream.calibration.strain.conditions import parse_number

    # "0,5 1,0" has decimal commas; "-4,0,4" and "0.5, 1.0" are lists.
    words = [word.rstrip(",") for word in text.split()] if " " in text.strip() else text.split(",")
    numbers = [parse_number(word) for word in words if word]
    checked = [number for number in numbers if number is not None and lowest <= number <= highest]
    if not checked or len(checked) < len(numbers):
        raise click.BadParameter(f"give numbers from {lowest:g} to {highest:g}, with spaces between", param_hint=option)
    return checked
