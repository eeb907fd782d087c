"""Makes a manifest for an output folder that has none, from the other records in it.

In version 2 of the folder, the first line of parameters.yaml names the owner, and the index lists
the results. Version 1 has neither. In both, an executed notebook lists the files that it wrote,
and may give their hashes. An entry without a hash makes the next run keep a copy of that file.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from ..study import params
from . import results_index
from .chapters import run_record
from .manifest import HEADING, PARAMETERS, Entry, Manifest, has_values

# The parameters.yaml of version 1 is known by its first key, its last ones, and having no comments.
_VERSION_1 = re.compile(r"sensors:.*\nmisplacement: .*\nquiet_reports: .*\nrule: \w+\n", re.DOTALL)
_RESULT_SUFFIXES = (".pdf", ".png", ".csv", ".md", ".tex")

# | `table_2`: [csv](table_2.csv), [md](table_2.md) | Table 2. Detection ... | 06_results |
_ROW = re.compile(r"^\| `.+?`: (?P<links>.*?) \| (?P<caption>.*) \| (?P<notebook>.*) \|$", re.M)


def migrated(folder: Path) -> Manifest:
    """The manifest that this folder would have. It is empty if no run has written here."""
    manifest = Manifest()
    _read_parameters(folder, manifest)
    has_index = _read_index(folder, manifest)
    if PARAMETERS in manifest.files and not has_index:
        # Nothing lists all the results, so any file of a result's kind may be one.
        for path in folder.iterdir():
            if path.suffix in _RESULT_SUFFIXES and path.name not in results_index.NAMES:
                manifest.files[path.name] = Entry()
    _read_notebooks(folder, manifest)
    return manifest


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""


def _read_parameters(folder: Path, manifest: Manifest) -> None:
    text = _text(folder / PARAMETERS)
    if text.startswith(HEADING):
        manifest.files[PARAMETERS] = Entry()
        with suppress(ValueError):
            manifest.owner = str(json.loads(text.splitlines()[0].removeprefix(HEADING)))
    elif _VERSION_1.fullmatch(text) and "\n#" not in text:
        manifest.files[PARAMETERS] = Entry()
        if folder.name in params.SHIPPED and has_values(folder, params.load(folder.name)):
            manifest.owner = folder.name


def _read_index(folder: Path, manifest: Manifest) -> bool:
    """Enter the index and the files that it lists. Return whether there is one."""
    for name in results_index.NAMES:
        text = _text(folder / name)
        if text.startswith(results_index.OPENING):
            manifest.files[name] = Entry()
            for row in _ROW.finditer(text):
                for link in re.findall(r"\]\((.*?)\)", row["links"]):
                    entry = Entry(row["notebook"], row["caption"])
                    manifest.files[Path(unquote(link)).name] = entry
            return True
    return False


def _read_notebooks(folder: Path, manifest: Manifest) -> None:
    for path in params.notebooks(folder / "notebooks"):
        record = run_record(path) or {}
        for name in set(record.get("outputs", [])) - {PARAMETERS}:
            entry = manifest.files.setdefault(Path(name).name, Entry())
            entry.notebook = entry.notebook or path.stem
            entry.digest = record.get("digests", {}).get(name, "")
