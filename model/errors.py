"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class RailtraceError(Exception):
    """Bad input or a refused request. The message names the place, the cause and the cure."""


def suggest(name: str, known: Iterable[str], kind: str = "names") -> str:
    """A sentence that offers the known name nearest to a wrong one, or lists a few if none is near."""
    by_folded = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    choices = list(by_folded.values())
    if not choices:
        return f"There are no known {kind}."
    return f"Known {kind}: {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}."
