"""The `gaitstream` command."""

import errno
import io
import logging
import os
import sys

import click

from gaitstream.cli.groups import LazyGroup
from gaitstream.errors import DeviceError, InputError

_FLAGS_OF_ALL = ("-v", "--verbose", "--log-json")


class _Commands(LazyGroup):
    names = ("demo", "run", "analyze", "report", "export", "calibrate", "devices", "check", "emulate", "dashboard")
    module_prefix = "gaitstream.cli."

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """People also put the flags that all commands share after the command."""
        end = args.index("--") if "--" in args else len(args)
        return super().parse_args(ctx, sorted(args[:end], key=lambda word: word not in _FLAGS_OF_ALL) + args[end:])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except (InputError, DeviceError) as error:
            message = str(error)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                message = "the disk is full; make room for the output and in the temporary folder"
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again at exit
            elif error.filename and not ctx.params["verbose"]:  # even asking whether a path exists can be refused
                message = f"{error.filename}: {error.strerror}; check the path and its rights"
            else:
                raise
        if ctx.params["log_json"]:
            logging.getLogger("gaitstream").error("%s", message)
            ctx.exit(1)
        raise click.ClickException(message)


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
