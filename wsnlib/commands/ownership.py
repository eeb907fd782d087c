"""Whose results a folder holds.

A run writes the file parameters.yaml into its folder. The first line names the parameter file that
was run, here called the owner, and the rest gives every resolved value:

    # Written by wsnlib, from "./../../params/mine.yaml"
    sensors: 64
    ...

That is version 2 of the folder. Version 1, which wsnlib 1.0 wrote, lacks the first line.
"""

import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..study import params
from ..study.params import shipped_name

_FROM = "# Written by wsnlib, from "
# Version 1 is known by its first key and its last two.
_VERSION_1 = re.compile(r"sensors:.*\nsweep_share: .*\nrule: \w+\n", re.DOTALL)


def origin(source: str, folder: Path) -> str:
    """The line that names a folder's owner. It stays true if both are moved together."""
    name = shipped_name(source) or "./" + params.seen_from(folder, params.locate(source))
    return f"{_FROM}{json.dumps(name)}\n"


def other_owner(line: str, source: str, folder: Path) -> str | None:
    """The parameter file that an `origin` line names, unless that is `source`."""
    try:
        name = str(json.loads(line.removeprefix(_FROM)))
    except ValueError:
        return None
    if name in params.SHIPPED:
        owner = params.locate(name).resolve()
    else:
        owner = (folder.resolve() / name.removeprefix("./")).resolve()
    return None if owner == params.locate(source).resolve() else str(owner)


class StoredParameters(NamedTuple):
    """A parameters.yaml that a run wrote."""

    origin: str  # the first line; empty in version 1
    values: str  # the YAML

    @classmethod
    def read(cls, path: Path) -> "StoredParameters | None":
        """None if no run wrote this file."""
        text = path.read_text(encoding="utf-8", errors="replace")
        if text.startswith(_FROM):
            line, _, values = text.partition("\n")
            return cls(line + "\n", values)
        if _VERSION_1.fullmatch(text) and "\n#" not in text:  # a comment would be a person's
            return cls("", text)
        return None

    def has_values_of(self, parameters: params.Parameters, folder: Path) -> bool:
        """Whether these parameters give the same results. A key that it lacks had its default."""
        try:
            stored: dict[str, Any] = dict(yaml.safe_load(self.values))
        except (yaml.YAMLError, TypeError, ValueError):
            return False
        return params.load("paper").as_keys() | stored == parameters.as_keys(folder)

    def other_owner(self, source: str, folder: Path) -> str | None:
        """The parameter file whose results these are, unless that is `source` or not known."""
        if self.origin:
            return other_owner(self.origin, source, folder)
        # Version 1 names no owner, but figures/paper with the paper's values is the paper's.
        name = folder.name
        if name not in params.SHIPPED or name == shipped_name(source):
            return None
        return name if self.has_values_of(params.load(name), folder) else None

    def other_owner_exists(self, source: str, folder: Path) -> bool:
        """Whether it names a parameter file that is not `source`, and that is still there."""
        if not self.origin:
            return False
        owner = self.other_owner(source, folder)
        return owner is not None and os.path.exists(owner)
