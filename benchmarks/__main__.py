"""`make bench`, or `make bench ARGS="latency --scale 0.2"`."""

import os
import platform
import sys
from importlib import import_module

import click

BENCHMARKS = ("latency", "processor", "offline", "size", "launch", "scale", "long_run", "soak")


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(BENCHMARKS))
@click.option("--scale", default=1.0, help="Multiplies every duration: 0.1 for a first look.")
def main(names: tuple[str, ...], scale: float) -> None:
    """Run the named benchmarks, or all, which takes an hour. Exits 1 if a figure misses its limit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `gaitstream` command does
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    missed = False
    for name in names or BENCHMARKS:
        module = import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__}", flush=True)
        for figure in module.measure(scale):
            print(figure, flush=True)
            missed |= not figure.holds
    sys.exit(missed)


if __name__ == "__main__":
    main()
