"""Moves a notebook's results into the output folder, so that no interruption can lose any work.

A notebook runs in a scratch folder. Once it has finished, its files are stored in this order.

1. Check that none of them would replace a file of the user's (see folder_contents.py).
2. If a result that is about to be replaced was edited by hand, keep a copy of it.
3. Record the new files in the index, mark the notebook as out of date, and write parameters.yaml.
4. Copy the files in, and delete the results that the notebook has stopped making.
5. Mark the notebook as up to date.

A run for a single figure or table (`keep_one`) deletes nothing in step 4. It takes step 5 only if
the notebook's other results came from the same cells, parameters and code.

The records come before the files. So if the run is killed at any point, the next run recognises
every file as a result, and does not mistake a mixture of old and new files for a finished run.
"""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from filelock import FileLock, Timeout

from ..base.checks import InputError, logger
from ..base.disk import write_whole
from ..study import params
from . import results_index
from .chapters import Chapter
from .folder_contents import ELSEWHERE, PARAMETERS, FolderContents
from .freshness import OUT_OF_DATE, Record, digest, record
from .ownership import origin
from .results_index import Entry

if TYPE_CHECKING:
    from nbformat import NotebookNode

_SCRATCH = ".scratch-"
# What a killed run leaves in notebooks/. The last two are what earlier releases left.
_LEFT_OVER = (_SCRATCH + "*", ".trials-*", ".[0-9][0-9]_*")


class Results(NamedTuple):
    """What one run of a notebook has made."""

    executed: "NotebookNode"
    fingerprint: str  # a hash of its cells, parameters, data and code (see freshness.py)
    files: list[Path]  # still in the scratch folder
    captions: dict[str, str]  # by file name

    def digests(self) -> dict[str, str]:
        return {file.name: digest(file) for file in self.files}


class OutputFolder:
    """The folder `path`, for the results of `parameters` from the file `source`.

    With `replace`, it may hold another parameter file's results.
    """

    def __init__(
        self, path: Path, source: str | None, parameters: params.Parameters, replace: bool = False
    ) -> None:
        self.as_given = path
        self.path = path.resolve()
        self.notebooks = self.path / "notebooks"
        self._contents = FolderContents(path, source, parameters)
        self._replace = replace

    # Before a run

    def check(self, expected_files: Iterable[str]) -> None:
        """Refuse, without writing anything, a folder in which someone's work would be lost."""
        self._contents.check_folder(self._replace)
        self._contents.check_files(expected_files)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system frees the lock when a process ends, however it ends."""
        self.notebooks.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.notebooks / ".lock")
        try:
            self._acquire(lock)
        except (OSError, NotImplementedError) as error:
            raise InputError(
                f"{self.path} cannot be locked against other runs ({error}). Some network drives "
                f"have no file locks; {ELSEWHERE}"
            ) from None
        try:
            yield
        finally:
            lock.release()

    def _acquire(self, lock: FileLock) -> None:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            logger.warning("another run is writing into %s; waiting for it to end", self.as_given)
            lock.acquire()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder for the run that holds the lock."""
        for pattern in _LEFT_OVER:
            for left_over in self.notebooks.glob(pattern):
                shutil.rmtree(left_over, ignore_errors=True)
        folder = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=self.notebooks))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    # Writing

    def write_parameters(self) -> None:
        """Write parameters.yaml, unless that is the very file that was run."""
        contents = self._contents
        if contents.is_input(PARAMETERS):
            return
        first_line = origin(contents.source, self.path)
        earlier = contents.stored_parameters()
        if (
            earlier
            and earlier.other_owner_exists(contents.source, self.path)
            and earlier.has_values_of(contents.parameters, self.path)
        ):
            first_line = earlier.origin  # the values are the same, so the first owner stays
        write_whole(self.path / PARAMETERS, first_line + contents.parameters.as_yaml(self.path))

    def keep_all(self, chapter: Chapter, results: Results) -> None:
        """Store a whole notebook's results, and remove those that it no longer makes."""
        names = [file.name for file in results.files]
        obsolete = [
            name
            for name, entry in self._contents.results().items()
            if entry.notebook == chapter.name
            and name not in names
            and not self._contents.is_input(name)
        ]
        self._store_files(chapter, results, results.executed, obsolete)
        self._save(chapter, results.executed, Record(results.fingerprint, names, results.digests()))

    def keep_one(self, chapter: Chapter, results: Results) -> None:
        """Store one figure or table. The notebook's other results stay as they are.

        Only a few cells were run, so an executed notebook that is already here is kept.
        """
        import nbformat

        path = self.notebooks / chapter.path.name
        last_run = record(path)
        executed = nbformat.read(path, as_version=4) if last_run else results.executed
        self._store_files(chapter, results, executed, obsolete=[])
        if last_run and last_run.fingerprint == results.fingerprint:
            digests = last_run.digests | results.digests()  # they still all belong together
            self._save(chapter, executed, last_run._replace(digests=digests))

    def keep_failure(self, chapter: Chapter, saved_notebook: Path) -> Path:
        """Keep a notebook that failed, so that the user can read its error. Return its path."""
        return saved_notebook.replace(self._failure(chapter))

    def _failure(self, chapter: Chapter) -> Path:
        return self.notebooks / f"{chapter.name}.failed.ipynb"

    def _store_files(
        self, chapter: Chapter, results: Results, executed: "NotebookNode", obsolete: list[str]
    ) -> None:
        """Take steps 1 to 4, which leave the chapter marked as out of date."""
        names = [file.name for file in results.files]
        self._contents.check_files(names)

        entries = self._contents.results()
        # A result may have moved here from another notebook, whose record then knows of any edit.
        for name in names:
            if name in entries and entries[name].notebook != chapter.name:
                self._copy_edits(entries[name].notebook, [name])
        untouched = self._copy_edits(chapter.name, [*names, *obsolete])

        for name in names:
            entries[name] = Entry(results.captions.get(name, ""), chapter.name)
        results_index.write(self.path, entries)
        self._save(chapter, executed, Record(OUT_OF_DATE, names, untouched))
        self.write_parameters()

        for file in results.files:
            write_whole(self.path / file.name, file.read_bytes())
        for name in obsolete:
            (self.path / name).unlink(missing_ok=True)
            del entries[name]
        if obsolete:
            results_index.write(self.path, entries)
        self._failure(chapter).unlink(missing_ok=True)

    def _copy_edits(self, notebook: str, to_replace: list[str]) -> dict[str, str]:
        """Copy the edited results in `to_replace`. Return the digests of all outside that list."""
        last_run = record(self.notebooks / f"{notebook}.ipynb")
        if last_run is None:
            return {}
        for name in last_run.edited(self.path):
            if name in to_replace:
                path = self.path / name
                copies = (path.with_stem(f"{path.stem}.edited-{n}") for n in itertools.count(1))
                copy = next(copy for copy in copies if not os.path.lexists(copy))
                shutil.copy2(path, copy)
                logger.warning(
                    "%s was changed after it was written; that is kept as %s", path, copy.name
                )
        return {name: hashed for name, hashed in last_run.digests.items() if name not in to_replace}

    def _save(self, chapter: Chapter, executed: "NotebookNode", run: Record) -> None:
        import nbformat

        outputs = sorted({*run.outputs, PARAMETERS})
        executed.metadata["wsnlib"] = run._replace(outputs=outputs)._asdict()
        write_whole(self.notebooks / chapter.path.name, nbformat.writes(executed))
