"""Help with a path that leads nowhere."""

from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from gaitstream.errors import InputError

_MAX_NEIGHBOURS = 2000  # comparing more would delay the message


def require_existing(path: Path) -> None:
    try:
        path.stat()
    except FileNotFoundError:
        raise no_such(path, "file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its rights") from None


def no_such(path: Path, what: str) -> InputError:
    neighbour = _nearest_neighbour(path)
    cure = f"did you mean {neighbour!r}?" if neighbour else "check the path"
    return InputError(f"{path}: there is no such {what}; {cure}")


def _nearest_neighbour(path: Path) -> str | None:
    try:
        names = {each.name.lower(): each.name for each in islice(path.parent.iterdir(), _MAX_NEIGHBOURS)}
    except OSError:
        return None
    typed = path.name.lower()
    with_ending = sorted(name for name in names if name.startswith(f"{typed}."))  # file managers hide endings
    nearest = with_ending or get_close_matches(typed, names, n=1, cutoff=0.85)
    return names[nearest[0]] if nearest and names[nearest[0]] != path.name else None
