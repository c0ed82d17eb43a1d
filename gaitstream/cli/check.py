from pathlib import Path

import click


@click.command("check", short_help="Listen to a rig's sensors, and say what is wrong with them.")
@click.argument("rig", type=click.Path(path_type=Path), metavar="RIG.toml")
@click.option(
    "--seconds",
    type=click.FloatRange(1, 120),
    default=4.0,
    show_default=True,
    help="How long to listen once the sensors stream.",
)
def command(rig: Path, seconds: float) -> None:
    """Connect to the sensors of RIG.toml and report each one's rate, loss, gravity, clipping and frozen values.

    Keep the sensors still to test gravity; walk to test clipping. Nothing is published or recorded.
    Exits with 1 if there is a problem.
    """
    import asyncio

    from gaitstream.checking.listening import check_rig
    from gaitstream.checking.rig_file import load_unfinished_rig

    loaded, missing_models = load_unfinished_rig(rig)
    report = asyncio.run(check_rig(loaded, seconds)) | missing_models
    for sensor, findings in report.items():
        click.secho(sensor, bold=True)
        for finding in findings:
            mark = click.style("PROBLEM", fg="red") if finding.cure else click.style("ok     ", fg="green")
            click.echo(f"  {mark} {finding.topic:9}{finding.text}")
            if finding.cure:
                click.echo(f"{'':19}→ {finding.cure}")
    if problems := sum(bool(finding.cure) for findings in report.values() for finding in findings):
        click.echo(f"{problems} problem{'s' * (problems > 1)}.")
        raise SystemExit(1)
    click.echo("No problems.")
