from pathlib import Path

import click

_PORT = click.IntRange(1, 65535)


@click.command("dashboard", short_help="Serve the dashboard alone, for any rigs on a broker.")
@click.argument("settings", required=False, type=click.Path(path_type=Path), metavar="[SETTINGS.toml]")
@click.option("--mqtt-host", metavar="HOST", help="The broker.  [default: 127.0.0.1]")
@click.option("--mqtt-port", type=_PORT, metavar="PORT", help="The broker's port.  [default: 1883]")
@click.option("--http-port", type=_PORT, metavar="PORT", help="The page's port.  [default: 8080]")
def command(settings: Path | None, mqtt_host: str | None, mqtt_port: int | None, http_port: int | None) -> None:
    """Serve the dashboard for any rigs on a broker, without running one.

    Passwords, TLS and the address to listen on go in SETTINGS.toml, in the [mqtt] and [http] tables of a rig. A whole
    rig file will do. Options override the file.
    """
    from gaitstream.outputs.web.standalone import read_settings, serve_until_stopped

    serve_until_stopped(read_settings(settings, mqtt={"host": mqtt_host, "port": mqtt_port}, http={"port": http_port}))
