"""`gaitstream calibrate pendulum`."""

from pathlib import Path

import click


@click.command("pendulum")
@click.argument("walk", type=click.Path(path_type=Path))
@click.option("--speed", "speed_m_s", type=float, metavar="M_S", help="The true speed. Default: the recorded belt's.")
@click.option("--from", "from_s", type=float, metavar="SECONDS", help="Leave out strides before this time.")
@click.option("--to", "to_s", type=float, metavar="SECONDS", help="Leave out strides after this time.")
def command(walk: Path, speed_m_s: float | None, from_s: float | None, to_s: float | None) -> None:
    """Fit a person's speed offset from a walk at a known speed.

    WALK is an .mcap recording, or a rig of file sensors, with a pendulum estimator. Prints the line to add to the rig.
    """
    from gaitstream.calibration.pendulum import calibrate

    for fit in calibrate(walk, speed_m_s, from_s, to_s):
        click.echo(fit.as_toml())
