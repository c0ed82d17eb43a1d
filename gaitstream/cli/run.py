from pathlib import Path

import click


@click.command("run", short_help="The live service.")
@click.argument("rig", type=click.Path(path_type=Path), metavar="RIG.toml")
def command(rig: Path) -> None:
    """Read the rig's sensors, publish every stride on MQTT, serve the dashboard and record the run.

    Ctrl-C stops the devices and tells subscribers that the rig is offline.
    """
    import asyncio

    from gaitstream.rig import load_rig
    from gaitstream.service.live import serve

    asyncio.run(serve(load_rig(rig)))
