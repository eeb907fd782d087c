"""Moves a notebook's results into the output folder, so that no work is ever lost.

A run replaces only the files that the manifest lists. If one of those no longer has the hash that
it was written with, the run first keeps a copy of it. The manifest is written before the files,
and the executed notebook after them. So if the run is killed at any point, the next one knows
every file as a result, and does not mistake a mixture of old and new files for a finished run.
"""

import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import AcquireReturnProxy, FileLock, Timeout

from ..base.checks import InputError, logger
from ..base.disk import write_whole
from ..study import params
from . import results_index
from .chapters import Chapter, run_record
from .execution import Execution
from .manifest import (
    HEADING,
    MANIFEST,
    PARAMETERS,
    Entry,
    Manifest,
    digest,
    has_values,
    owner_name,
    owner_path,
)
from .migration import migrated

_ELSEWHERE = "choose another folder with `wsnlib run --out`"
_SCRATCH = ".scratch-"
_EARLIER = "earlier-results"  # for the copies of files whose hash was never recorded


class OutputFolder:
    """The folder `path`, for the results of `parameters` from the file `source`."""

    def __init__(self, path: Path, source: str, parameters: params.Parameters) -> None:
        self.as_given = path
        self.path = path.resolve()
        self.notebooks = self.path / "notebooks"
        self._source = source
        self._parameters = parameters
        self._inputs = {file.resolve() for file in [params.locate(source), *parameters.files()]}
        self._has_earlier_results = False

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.read(self.path) if (self.path / MANIFEST).exists() else migrated(self.path)

    def is_current(self, chapter: Chapter, fingerprint: str, item: str | None = None) -> bool:
        """Whether the folder holds all that the chapter would write now, or just that item."""
        if item is None:
            record = run_record(self.notebooks / chapter.path.name) or {}
            if record.get("fingerprint") != fingerprint:
                return False
        for name in {*chapter.expected_files(item), *self._files_of(chapter, item)}:
            entry = self.manifest.files.get(name, Entry())
            if entry.fingerprint != fingerprint or self._digest(name) != entry.digest:
                return False
        return True

    # Before a run

    def check(self, expected_files: Iterable[str], replace: bool) -> None:
        """Refuse, without writing anything, a folder in which someone's work would be lost."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; {_ELSEWHERE}")
        for path in params.notebooks(self.notebooks):
            if len(path.suffixes) == 1 and run_record(path) is None:
                raise InputError(f"{path} is a notebook of your own, not a result; {_ELSEWHERE}")
        self._check_files(expected_files)
        if self._is_input(PARAMETERS):
            return
        self._check_files([PARAMETERS])
        owner = self._other_owner()
        if owner and not replace and not has_values(self.path, self._parameters):
            raise InputError(
                f"{self.path} holds the results of {owner}; rename {self._source}, {_ELSEWHERE}, "
                "or pass it --replace"
            )

    def _check_files(self, names: Iterable[str]) -> None:
        for name in names:
            if not self._may_write(name):
                path = self.path / name
                raise InputError(
                    f"{path} is a file of your own, not a result; move it, or {_ELSEWHERE}"
                )

    @contextmanager
    def locked(self) -> Iterator[Path]:
        """Keep other runs out, and yield an empty scratch folder.

        The system frees the lock when a process ends, however it ends.
        """
        self.notebooks.mkdir(parents=True, exist_ok=True)
        with self._acquire(FileLock(self.notebooks / ".lock")):
            vars(self).pop("manifest", None)  # another run may have come first
            for left_over in self.notebooks.glob(_SCRATCH + "*"):
                shutil.rmtree(left_over, ignore_errors=True)
            with tempfile.TemporaryDirectory(
                prefix=_SCRATCH, dir=self.notebooks, ignore_cleanup_errors=True
            ) as scratch:
                yield Path(scratch)

    def _acquire(self, lock: FileLock) -> AcquireReturnProxy:
        try:
            return lock.acquire(timeout=0)
        except Timeout:
            logger.warning("another run is writing into %s; waiting for it to end", self.as_given)
            return lock.acquire()
        except (OSError, NotImplementedError) as error:
            raise InputError(
                f"{self.path} cannot be locked against other runs ({error}). Some network drives "
                f"have no file locks; {_ELSEWHERE}"
            ) from None

    # Writing

    def keep(self, chapter: Chapter, item: str | None, fingerprint: str, run: Execution) -> None:
        """Store a chapter's results, and remove those that it no longer makes.

        If only one item was made, the chapter's other results and its executed notebook stay.
        """
        contents = {}
        entries = {}
        for name, caption in run.captions().items():
            if chapter.keeps(name, item):
                contents[name] = (run.stage / name).read_bytes()
                entries[name] = Entry(chapter.name, caption, digest(contents[name]), fingerprint)
        self._check_files(contents)
        self.store(contents, entries, obsolete=self._files_of(chapter, item) - set(contents))
        if item is None:
            self._write_notebook(self.notebooks / chapter.path.name, run, fingerprint)
        failed = self._failed_notebook(chapter)
        self._keep_notebook_edit(failed)
        failed.unlink(missing_ok=True)

    def keep_failure(self, chapter: Chapter, run: Execution) -> Path:
        """Store a notebook that failed, in which the user can see why, and return its path."""
        path = self._failed_notebook(chapter)
        self._write_notebook(path, run, fingerprint="")
        return path

    def store(
        self, contents: dict[str, bytes], entries: dict[str, Entry], obsolete: set[str]
    ) -> None:
        """Write and remove these results, and bring the folder's records up to date."""
        obsolete = {name for name in obsolete if not self._is_input(name)}
        files = {name: entry for name, entry in self.manifest.files.items() if name not in obsolete}
        files |= entries
        owner = self._next_owner()
        for name, text in self._records(owner, files).items():
            contents = contents | {name: text.encode()}
            files[name] = Entry(digest=digest(text.encode()))

        for name in obsolete:
            self._keep_edit(name, new_digest=None)
            (self.path / name).unlink(missing_ok=True)
        for name in contents:
            self._keep_edit(name, files[name].digest)
        self.manifest = Manifest(owner, files)
        self.manifest.write(self.path)
        for name, content in contents.items():
            write_whole(self.path / name, content)

    def _failed_notebook(self, chapter: Chapter) -> Path:
        return self.notebooks / f"{chapter.name}.failed.ipynb"

    def _records(self, owner: str, files: dict[str, Entry]) -> dict[str, str]:
        """The text of parameters.yaml and of the index, unless the user's files are in the way."""
        records = {}
        if self._may_write(PARAMETERS):
            values = self._parameters.as_yaml(self.path)
            records[PARAMETERS] = f"{HEADING}{json.dumps(owner)}\n{values}"
        free_names = [name for name in results_index.NAMES if self._may_write(name)]
        if free_names:
            records[free_names[0]] = results_index.as_markdown(files)
        return records

    def _write_notebook(self, path: Path, run: Execution, fingerprint: str) -> None:
        self._keep_notebook_edit(path)
        executed = json.loads(run.notebook.read_bytes())
        record = {"fingerprint": fingerprint, "cells": _cells_digest(executed)}
        executed["metadata"]["wsnlib"] = record
        write_whole(path, json.dumps(executed, indent=1, ensure_ascii=False) + "\n")

    def _keep_notebook_edit(self, path: Path) -> None:
        """Jupyter rewrites a notebook's file at will, so only a change of its cells is an edit.

        The copy goes beside the results, because `make clean` removes the folder of notebooks.
        """
        written = (run_record(path) or {}).get("cells")
        if written and written != _cells_digest(json.loads(path.read_bytes())):
            _copy_edited(path, self.path)

    def _keep_edit(self, name: str, new_digest: str | None) -> None:
        """Copy a file before it is replaced, unless it is as a run wrote it or would write it."""
        written = self.manifest.files.get(name, Entry()).digest
        if self._digest(name) in (None, written, new_digest):
            return
        if written:
            _copy_edited(self.path / name, self.path)
            return
        earlier = self.path / _EARLIER
        earlier.mkdir(exist_ok=True)
        _copy(self.path / name, earlier, name)
        if not self._has_earlier_results:
            self._has_earlier_results = True
            logger.warning("files that may have been edited are kept in %s", earlier)

    # What the folder holds

    def _digest(self, name: str) -> str | None:
        path = self.path / name
        return digest(path.read_bytes()) if path.is_file() else None

    def _files_of(self, chapter: Chapter, item: str | None) -> set[str]:
        return {
            name
            for name, entry in self.manifest.files.items()
            if entry.notebook == chapter.name and chapter.keeps(name, item)
        }

    def _is_input(self, name: str) -> bool:
        return (self.path / name).resolve() in self._inputs

    def _may_write(self, name: str) -> bool:
        is_free = name in self.manifest.files or not os.path.lexists(self.path / name)
        return is_free and not self._is_input(name)

    def _other_owner(self) -> Path | None:
        """The parameter file whose results these are, unless it is this run's or is not known."""
        if self.manifest.owner is None:
            return None
        owner = owner_path(self.manifest.owner, self.path)
        return None if owner == params.locate(self._source).resolve() else owner

    def _next_owner(self) -> str:
        """A run with the same values as the folder's owner leaves the folder to that one."""
        other = self._other_owner()
        if other and other.exists() and has_values(self.path, self._parameters):
            return owner_name(str(other), self.path)
        return owner_name(self._source, self.path)


def _cells_digest(notebook: dict[str, Any]) -> str:
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    return digest(json.dumps(sources).encode())


def _copy(path: Path, folder: Path, *first_choice: str) -> Path:
    """Copy a file into the folder, under the first free name such as table_2.edited-1.tex."""
    numbered = (f"{path.stem}.edited-{number}{path.suffix}" for number in itertools.count(1))
    names = itertools.chain(first_choice, numbered)
    copy = next(folder / name for name in names if not os.path.lexists(folder / name))
    shutil.copy2(path, copy)
    return copy


def _copy_edited(path: Path, folder: Path) -> None:
    copy = _copy(path, folder)
    shown = os.path.relpath(copy, path.parent)
    logger.warning("%s was changed after it was written; that is kept as %s", path, shown)
