"""`gaitstream calibrate`."""

import click

from gaitstream.cli.groups import LazyGroup


class _Methods(LazyGroup):
    names = ("strain", "pendulum")
    module_prefix = "gaitstream.cli.calibrate_"


@click.group("calibrate", cls=_Methods)
def command() -> None:
    """Fit a method to one person."""
