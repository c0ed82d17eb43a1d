"""`gaitstream calibrate pendulum`."""

import math
from pathlib import Path

import click

_EXAMPLES = """\b
Examples:
  gaitstream calibrate pendulum run.mcap
  gaitstream calibrate pendulum rig.toml --speed 1.11 --from 20 --to 60
  gaitstream calibrate pendulum shank.csv --speed 1.11 --height 1.78
"""
_MAX_SPEED_M_S = 2.5  # nobody walks faster, so a larger number is in km/h


@click.command("pendulum", epilog=_EXAMPLES)
@click.argument("walk", type=click.Path(path_type=Path))
@click.option("--speed", "speed_m_s", type=float, metavar="M_S", help="The true speed.  [default: the recorded belt's]")
@click.option("--height", "height_m", type=float, metavar="METRES", help="For a data file: the person's height.")
@click.option("--from", "from_s", default=-math.inf, metavar="SECONDS", help="Leave out strides before this time.")
@click.option("--to", "to_s", default=math.inf, metavar="SECONDS", help="Leave out strides after this time.")
def command(walk: Path, speed_m_s: float | None, height_m: float | None, from_s: float, to_s: float) -> None:
    """Fit a person's speed offset from a walk at a known speed.

    WALK is an .mcap recording or a rig of file sensors, with a pendulum estimator, or the shank sensor's data file.
    Prints the key to add to the rig.
    """
    from gaitstream.calibration.pendulum import calibrate

    if speed_m_s is not None and not 0 < speed_m_s <= _MAX_SPEED_M_S:
        cure = f"give a walking speed in m/s, above 0 and up to {_MAX_SPEED_M_S:g}; divide km/h by 3.6"
        raise click.BadParameter(cure, param_hint="--speed")
    if not from_s < to_s:
        raise click.BadParameter("give a time before that of --to", param_hint="--from")
    click.echo("\n\n".join(fit.as_toml() for fit in calibrate(walk, speed_m_s, height_m, from_s, to_s)))
