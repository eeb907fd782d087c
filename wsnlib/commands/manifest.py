"""An output folder's manifest: whose results it holds, and which of its files a run wrote."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ..base.checks import InputError
from ..base.disk import write_whole
from ..study import params

MANIFEST = "wsnlib-manifest.json"
PARAMETERS = "parameters.yaml"
HEADING = "# Written by wsnlib, from "  # opens parameters.yaml, and the owner's name follows
_VERSION = 3  # of the folder's format; migration.py describes versions 1 and 2


@dataclass
class Entry:
    """One file that a run wrote."""

    notebook: str = ""  # that made it, if any did
    caption: str = ""
    digest: str = ""  # the hash of the file as it was written, if that is known
    fingerprint: str = ""  # the hash of what it was made from (see `Chapter.fingerprint`)


@dataclass
class Manifest:
    """The parameter file that owns the folder (see `owner_name`), and the entries by file name."""

    owner: str | None = None
    files: dict[str, Entry] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        try:
            stored = json.loads(path.read_bytes())
            if stored["version"] != _VERSION:
                raise ValueError(f"it has version {stored['version']} of the format")
            files = {Path(name).name: Entry(**entry) for name, entry in stored["files"].items()}
            return cls(stored["owner"], files)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path} cannot be read ({error}). If you delete it, the next run makes a new one "
                "and keeps a copy of every result that it changes"
            ) from None

    def write(self, folder: Path) -> None:
        stored = {"version": _VERSION} | asdict(self)
        write_whole(folder / MANIFEST, json.dumps(stored, indent=1, sort_keys=True) + "\n")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def owner_name(source: str, folder: Path) -> str:
    """How a folder names a parameter file. The name stays true if both are moved together."""
    return params.shipped_name(source) or "./" + params.seen_from(folder, params.locate(source))


def owner_path(name: str, folder: Path) -> Path:
    """The parameter file that the folder knows by this name."""
    path = params.locate(name) if name in params.SHIPPED else folder / name.removeprefix("./")
    return path.resolve()


def has_values(folder: Path, parameters: params.Parameters) -> bool:
    """Whether the folder's parameters.yaml gives the same results as these parameters."""
    try:
        stored = params.Parameters(params.read_keys(folder / PARAMETERS))
    except InputError:
        return False
    return stored.as_keys() == parameters.as_keys()
