"""The `gaitstream` command."""

import io
import logging
import os
import sys
from importlib import import_module

import click

from gaitstream.errors import DeviceError, InputError

COMMANDS = ("demo", "run", "analyze", "report", "export", "calibrate", "devices", "check", "emulate", "dashboard")


class _Commands(click.Group):
    """Each command is `command` in the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"gaitstream.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except (InputError, DeviceError) as error:
            if ctx.params["log_json"]:
                logging.getLogger("gaitstream").error("%s", error)
                ctx.exit(1)
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="gaitstream")
@click.option("--log-json", is_flag=True, envvar="GAITSTREAM_LOG_JSON", help="Log one JSON object a line.")
@click.option("-v", "--verbose", is_flag=True, help="Log details, and tracebacks of internal errors.")
def cli(log_json: bool, verbose: bool) -> None:
    """Speed, slope, ankle control error and foot placement from body-worn sensors, live on MQTT."""
    from gaitstream.logs import configure_logging

    configure_logging(as_json=log_json, verbose=verbose)


def main() -> None:
    # The matrices here are tiny: a pool of BLAS threads only spins and steals the core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has ° and ×
    cli(args=sys.argv[1:], prog_name="gaitstream")
