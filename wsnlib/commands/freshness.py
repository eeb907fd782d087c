"""Whether a notebook's results are up to date.

File dates cannot tell, so each executed notebook carries a record. It holds the fingerprint, which
is a hash of everything that the results depend on, and the name and hash of each file written.
"""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ..study import params
from ..study.site import site
from .chapters import Chapter

_LIBRARY = Path(__file__).parents[1]

_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib")  # an upgrade may move a result

OUT_OF_DATE = ""  # recorded in place of a fingerprint, and equal to none

# No notebook imports this code, so nothing that a notebook shows or writes depends on it. The rest
# of course/ does count, since a notebook shows what `check` says about its solutions.
_WITHOUT_EFFECT = (
    "commands/",
    "course/marking/",
    "course/editions.py",
    "course/hand_out.py",
    "course/links.py",
    "course/nbgrader_course.py",
)


class Record(NamedTuple):
    """What an executed notebook says of its run, in its metadata under the key `wsnlib`."""

    fingerprint: str  # OUT_OF_DATE unless the files are all from one whole, undisturbed run
    outputs: list[str]  # the names of those files, and parameters.yaml
    digests: dict[str, str]  # a hash of each result as it was written; earlier releases kept none

    def edited(self, out: Path) -> list[str]:
        """The results that someone has changed since, by hand or with git."""
        return [
            name
            for name, written in self.digests.items()
            if (out / name).is_file() and digest(out / name) != written
        ]


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def record(executed: Path) -> Record | None:
    """The record in an executed notebook, or None if there is no such notebook or it has none."""
    try:
        entries = json.loads(executed.read_bytes())["metadata"]["wsnlib"]
        outputs = [Path(name).name for name in entries["outputs"]]
        return Record(entries["fingerprint"], outputs, dict(entries.get("digests", {})))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def fingerprint(chapter: Chapter, parameters: params.Parameters) -> str:
    """A hash of the chapter's cells, the parameters, the data files and the code."""
    cells = [["".join(cell["source"]), cell["metadata"]] for cell in chapter.cells]
    texts = [chapter.metadata, cells, parameters.as_yaml()]
    files = _library_files()
    files += parameters.files() if chapter.runs_extra_rules else params.data_files(parameters)
    if chapter.studies_site:
        for network in site(parameters), site(parameters, readings=True):
            texts.append(network.as_yaml())
            files += params.data_files(network)

    versions = [version(package) for package in _PACKAGES]
    everything = [texts, [digest(path) for path in files], versions]
    return hashlib.sha256(json.dumps(everything, sort_keys=True).encode()).hexdigest()


def _library_files() -> list[Path]:
    return [
        path
        for path in sorted(_LIBRARY.rglob("*.py"))
        if not path.relative_to(_LIBRARY).as_posix().startswith(_WITHOUT_EFFECT)
    ]


def is_current(notebook: Path, parameters: params.Parameters, out: Path) -> bool:
    """Whether `out` holds all that this notebook would write with these parameters."""
    last_run = record(out / "notebooks" / notebook.name)
    if last_run is None or not all((out / name).exists() for name in last_run.outputs):
        return False
    if last_run.edited(out):
        return False
    return last_run.fingerprint == fingerprint(Chapter.read(notebook), parameters)
