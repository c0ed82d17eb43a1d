"""`gaitstream demo`."""

import math
from pathlib import Path

import click

_PORT = click.IntRange(1, 65535)


@click.command("demo", short_help="Everything, on a simulated walker.")
@click.option("--mqtt-port", type=_PORT, metavar="PORT", help="Of the embedded broker.  [default: 1883, if free]")
@click.option("--http-port", type=_PORT, metavar="PORT", help="Of the dashboard.  [default: 8080, if free]")
@click.option("--duration", "duration_s", type=float, metavar="SECONDS", help="Stop after this long.")
@click.option(
    "--record", type=click.Path(file_okay=False, path_type=Path), metavar="FOLDER", help="Record the run there."
)
@click.option("--no-controller", is_flag=True, help="Let your own controller set the ankle, by input/ankle_offset.")
def command(
    mqtt_port: int | None, http_port: int | None, duration_s: float | None, record: Path | None, no_controller: bool
) -> None:
    """Run all five methods without hardware: a simulated walker, emulated devices, the real drivers, an embedded
    broker and the dashboard.
    """
    from gaitstream.demo.main import run_demo

    if duration_s is not None and not 0 < duration_s < math.inf:
        raise click.BadParameter("give a number of seconds above 0", param_hint="--duration")
    run_demo(mqtt_port, http_port, duration_s, record, controller=not no_controller)
