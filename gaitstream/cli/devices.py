import click


@click.command("devices", short_help="List serial ports and Bluetooth sensors, with rig sections for them.")
@click.option(
    "--probe",
    "probed",
    multiple=True,
    metavar="PORT",
    help="Open this port and ask what is on it, in each driver's protocol. Repeatable.",
)
@click.option(
    "--scan",
    "scan_s",
    type=click.FloatRange(0, 120),
    default=4.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to listen for Bluetooth LE devices; 0 does not.",
)
def command(probed: tuple[str, ...], scan_s: float) -> None:
    """List serial ports and nearby Bluetooth LE devices, and print a rig section for each that a driver recognises.

    No port is opened unless you name it with --probe. The output is TOML, to paste into a rig.
    """
    import asyncio

    from gaitstream.driver.survey import survey

    asyncio.run(survey(probed, scan_s, click.echo))
