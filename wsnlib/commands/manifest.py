"""An output folder's manifest: whose results it holds, and which of its files a run wrote."""

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..base.checks import InputError
from ..base.disk import write_whole
from ..study import params

MANIFEST = "wsnlib-manifest.json"
_VERSION = 3  # of the folder's format. Versions 1 and 2 have no manifest.
PARAMETERS = "parameters.yaml"
PARAMETERS_OPENING = "# Written by wsnlib, from "  # the owner's name follows
INDEXES = ("README.md", "README-results.md")  # the second, if the first is the user's own
INDEX_OPENING = "# Index of results\n\nWritten by `wsnlib run`."

# | `table_2`: [csv](table_2.csv), [md](table_2.md) | Table 2. Detection ... | 06_results |
_INDEX_ROW = re.compile(r"^\| `.+?`: (.*?) \| (.*) \| (.*) \|$", re.MULTILINE)
# The parameters.yaml of version 1 is known by its first key, its last ones, and having no comments.
_VERSION_1 = re.compile(r"sensors:.*\nmisplacement: .*\nquiet_reports: .*\nrule: \w+\n", re.DOTALL)
_RESULT_SUFFIXES = (".pdf", ".png", ".csv", ".md", ".tex")


@dataclass
class Entry:
    """One file that a run wrote."""

    notebook: str = ""  # that made it, if any did
    caption: str = ""
    digest: str = ""  # the hash of the file as it was written, if that is known
    fingerprint: str = ""  # the hash of what it was made from (see `Chapter.fingerprint`)


@dataclass
class Manifest:
    """Which parameter file owns the folder, and the entries by file name."""

    owner: str | None = None  # a shipped file's name, or "./" and a path from the folder
    files: dict[str, Entry] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.exists():
            return _from_other_records(folder)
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


def has_values(folder: Path, parameters: params.Parameters) -> bool:
    """Whether the folder's parameters.yaml gives the same results as these parameters."""
    try:
        stored = params.Parameters(params.read_keys(folder / PARAMETERS))
    except InputError:
        return False
    return stored.as_keys() == parameters.as_keys()


def run_record(executed: Path) -> dict[str, Any]:
    """What the runner noted in an executed notebook. It is empty for any other file."""
    try:
        return dict(json.loads(executed.read_bytes())["metadata"]["wsnlib"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _from_other_records(folder: Path) -> Manifest:
    """A manifest for a folder that has none. It is empty if no run has written here."""
    manifest = Manifest(files=_listed_in_index(folder))
    for path in params.notebooks(folder / "notebooks"):  # in version 2, they hold the hashes
        for name, written in run_record(path).get("digests", {}).items():
            manifest.files.get(name, Entry()).digest = written

    text = _text(folder / PARAMETERS)
    if text.startswith(PARAMETERS_OPENING):
        with suppress(ValueError):
            manifest.owner = str(json.loads(text.splitlines()[0].removeprefix(PARAMETERS_OPENING)))
    elif not _VERSION_1.fullmatch(text) or "\n#" in text:
        return manifest
    elif folder.name in params.SHIPPED and has_values(folder, params.load(folder.name)):
        manifest.owner = folder.name

    if not manifest.files:  # without an index, any file of a result's kind may be a result
        names = [path.name for path in folder.iterdir() if path.suffix in _RESULT_SUFFIXES]
        manifest.files = {name: Entry() for name in names if name not in INDEXES}
    manifest.files[PARAMETERS] = Entry()
    return manifest


def _listed_in_index(folder: Path) -> dict[str, Entry]:
    files = {}
    for name in INDEXES:
        text = _text(folder / name)
        if text.startswith(INDEX_OPENING):
            files[name] = Entry()
            for links, caption, notebook in _INDEX_ROW.findall(text):
                for link in re.findall(r"\]\((.*?)\)", links):
                    files[Path(unquote(link)).name] = Entry(notebook, caption)
    return files


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
