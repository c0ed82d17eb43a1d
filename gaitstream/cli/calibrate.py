"""`gaitstream calibrate`."""

from importlib import import_module

import click

_METHODS = ("strain", "pendulum")


class _Methods(click.Group):
    """Each subcommand is `command` in the module `calibrate_<method>`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_METHODS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _METHODS:
            return None
        found: click.Command = import_module(f"gaitstream.cli.calibrate_{cmd_name}").command
        return found


@click.group("calibrate", cls=_Methods)
def command() -> None:
    """Fit a method to one person."""
