"""gaitstream as a real process."""

import subprocess

from tests.support.parts import GAITSTREAM


def gaitstream(*arguments, **options):
    """Run a command to its end."""
    return subprocess.run([GAITSTREAM, *map(str, arguments)], capture_output=True, text=True, timeout=240, **options)


class Launched:
    """A command in the background, with its output in files so that a full pipe never stalls it."""

    def __init__(self, stem, arguments, program=GAITSTREAM, **options):
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen([program, *map(str, arguments)], stdout=out, stderr=err, **options)

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()
