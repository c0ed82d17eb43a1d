from pathlib import Path

import click


def _parse_options(_context: click.Context, _parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise click.BadParameter(f"write KEY=VALUE, such as wireless=true, not {pair!r}")
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs)}


@click.command("emulate", short_help="Play data files as a device, for its real driver to read.")
@click.argument("driver")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FILE...")
@click.option(
    "--option",
    "-o",
    "options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_parse_options,
    help="An option of the emulator, such as wireless=true, clock_ppm=100,-100, loss=0.01 or port=PATH. Repeatable.",
)
@click.option("--loop", "repeat", is_flag=True, help="Start the files again when they end.")
def command(driver: str, files: tuple[Path, ...], options: dict[str, str], repeat: bool) -> None:
    """Play each FILE in real time as one sensor of DRIVER's device, and print the rig sections that reach it.

    Playing starts when a driver starts the device. The command ends with the files, or on Ctrl-C.
    """
    from gaitstream.driver.playing import play_files

    play_files(driver, files, options, repeat)
