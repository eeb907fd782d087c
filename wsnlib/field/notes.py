"""How warnings and errors name sensors and tables."""

import os
from collections.abc import Sequence

MOST_NAMED = 3  # a message names this many sensors, and counts the others


def some_of(items: Sequence[str]) -> str:
    """The first few items, and how many more there are."""
    listed = ", ".join(items[:MOST_NAMED])
    if len(items) > MOST_NAMED:
        return f"{listed}, and {len(items) - MOST_NAMED} more"
    return listed


def source_name(default: str, table: object) -> str:
    """What a message calls a table: its path, if it is a file."""
    return str(table) if isinstance(table, str | os.PathLike) else default
