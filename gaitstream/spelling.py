"""Help with a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches


def suggest(typed: str, known: Iterable[str]) -> str:
    """The cure to append to a message: the nearest known name, or else all of them."""
    names = list(known)
    typed = typed.strip().lower()[:100]
    nearest = get_close_matches(typed, names, n=1, cutoff=0.7) or [name for name in names if name.startswith(typed)]
    return f"did you mean {nearest[0]!r}?" if nearest and typed else f"choose from {', '.join(names)}"
