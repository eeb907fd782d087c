"""Moves a notebook's results into the output folder, so that no work is ever lost.

A run replaces only the files that the manifest lists. If one of those no longer has the hash that
it was written with, the run first keeps a copy of it. The manifest is written before the files,
and the executed notebook after them. So if the run is killed at any point, the next one knows
every file as a result, and does not mistake a mixture of old and new files for a finished run.

The executed notebooks are not in the manifest, because the results may be shared without them, as
through git. Each carries its own fingerprint and hash in its metadata.
"""

import itertools
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import AcquireReturnProxy, FileLock, Timeout

from ..base.checks import InputError, logger
from ..base.disk import write_whole
from ..study import params
from . import results_index
from .chapters import Chapter
from .execution import Stage
from .manifest import (
    INDEXES,
    PARAMETERS,
    PARAMETERS_OPENING,
    Entry,
    Manifest,
    digest,
    has_values,
    run_record,
)

_ELSEWHERE = "choose another folder with `wsnlib run --out`"
_EARLIER = "earlier-results"  # for the copies of files whose hash was never recorded


class OutputFolder:
    """The folder `path`, for the results of `parameters` from the file `source`."""

    def __init__(self, path: Path, source: str, parameters: params.Parameters) -> None:
        self.as_given = path
        self.path = path.resolve()
        self.notebooks = self.path / "notebooks"
        self.parameters = parameters
        self.manifest = Manifest.read(self.path)
        self._source = params.locate(source).resolve()
        self._inputs = {self._source, *(file.resolve() for file in parameters.files())}

    def is_current(self, chapter: Chapter, fingerprint: str) -> bool:
        """Whether the folder holds all that a run of the chapter would write now."""
        executed = self.notebooks / chapter.path.name
        if chapter.item is None and run_record(executed).get("fingerprint") != fingerprint:
            return False
        for name in {*chapter.expected_files, *self._files_of(chapter)}:
            entry = self.manifest.files.get(name, Entry())
            if entry.fingerprint != fingerprint or self._digest(name) != entry.digest:
                return False
        return True

    @contextmanager
    def opened(self, chapters: list[Chapter], replace: bool) -> Iterator[Path]:
        """Check the folder, keep other runs out of it, and yield a scratch folder."""
        self._check(chapters, replace)  # before anything is written, even the lock
        self.notebooks.mkdir(parents=True, exist_ok=True)
        scratch = self.notebooks / ".scratch"
        with self._locked():
            self.manifest = Manifest.read(self.path)  # another run may have come first
            self._check(chapters, replace)
            shutil.rmtree(scratch, ignore_errors=True)  # what a killed run has left
            try:
                yield scratch
            finally:
                shutil.rmtree(scratch, ignore_errors=True)

    def keep(self, chapter: Chapter, stage: Stage, fingerprint: str) -> None:
        """Store a chapter's results, and remove those that it no longer makes.

        If only one item was made, the chapter's other results and its executed notebook stay.
        """
        contents = {}
        entries = {}
        for name, caption in stage.results().items():
            if chapter.wants(name):
                contents[name] = (stage.path / name).read_bytes()
                entries[name] = Entry(chapter.name, caption, digest(contents[name]), fingerprint)
        self._check_free(contents)
        for name in self._files_of(chapter) - set(contents):
            if self._may_write(name):
                self._keep_edit(name, new_digest=None)
                (self.path / name).unlink(missing_ok=True)
                del self.manifest.files[name]
        self.store(contents, entries)

        if chapter.item is None:
            self._write_notebook(self.notebooks / chapter.path.name, stage, fingerprint)
            failed = self.notebooks / f"{chapter.name}.failed.ipynb"
            self._keep_notebook_edit(failed)
            failed.unlink(missing_ok=True)

    def keep_failure(self, chapter: Chapter, stage: Stage) -> Path:
        """Store a notebook that failed, in which the user can see why, and return its path."""
        failed = self.notebooks / f"{chapter.name}.failed.ipynb"
        self._write_notebook(failed, stage, fingerprint="")
        return failed

    def store(self, contents: dict[str, bytes], entries: dict[str, Entry]) -> None:
        """Write these results, and with them the manifest, parameters.yaml and the index."""
        # A run with the same values as the folder's owner leaves the folder to that one.
        owner = self._owner()
        if not (owner.exists() and has_values(self.path, self.parameters)):
            owner = self._source
        owner_name = params.shipped_name(str(owner)) or "./" + params.seen_from(self.path, owner)

        files = self.manifest.files | entries
        values = self.parameters.as_yaml(self.path)
        records = {
            PARAMETERS: f"{PARAMETERS_OPENING}{json.dumps(owner_name)}\n{values}",
            next(filter(self._may_write, INDEXES), INDEXES[0]): results_index.as_markdown(files),
        }
        for name in filter(self._may_write, records):
            contents = contents | {name: records[name].encode()}
            files[name] = Entry(digest=digest(contents[name]))

        for name in contents:
            self._keep_edit(name, files[name].digest)
        self.manifest = Manifest(owner_name, files)
        self.manifest.write(self.path)
        for name, content in contents.items():
            write_whole(self.path / name, content)

    # Whose the folder and its files are

    def _check(self, chapters: list[Chapter], replace: bool) -> None:
        """Refuse a folder in which someone's work would be lost."""
        if self.path.is_file():
            raise InputError(f"{self.path} is a file; {_ELSEWHERE}")
        for path in params.notebooks(self.notebooks):
            if len(path.suffixes) == 1 and not run_record(path):
                raise InputError(f"{path} is a notebook of your own, not a result; {_ELSEWHERE}")
        self._check_free(name for chapter in chapters for name in chapter.expected_files)
        if (self.path / PARAMETERS).resolve() in self._inputs:
            return
        self._check_free([PARAMETERS])
        if not (replace or self._owner() == self._source or has_values(self.path, self.parameters)):
            raise InputError(
                f"{self.path} holds the results of {self._owner()}; rename {self._source}, "
                f"{_ELSEWHERE}, or pass it --replace"
            )

    def _check_free(self, names: Iterable[str]) -> None:
        for name in names:
            if not self._may_write(name):
                raise InputError(
                    f"{self.path / name} is a file of your own, not a result; move it, or "
                    + _ELSEWHERE
                )

    def _may_write(self, name: str) -> bool:
        path = self.path / name
        is_free = name in self.manifest.files or not os.path.lexists(path)
        return is_free and path.resolve() not in self._inputs

    def _owner(self) -> Path:
        """The parameter file whose results the folder holds. If none is known, it is this run's."""
        name = self.manifest.owner or str(self._source)
        if name in params.SHIPPED:
            return params.locate(name).resolve()
        return (self.path / name.removeprefix("./")).resolve()

    def _files_of(self, chapter: Chapter) -> set[str]:
        files = self.manifest.files
        return {
            name for name in files if files[name].notebook == chapter.name and chapter.wants(name)
        }

    def _locked(self) -> AcquireReturnProxy:
        """A context that holds the lock. The system frees it however the process ends."""
        lock = FileLock(self.notebooks / ".lock")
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

    # The user's edits

    def _digest(self, name: str) -> str | None:
        path = self.path / name
        return digest(path.read_bytes()) if path.is_file() else None

    def _keep_edit(self, name: str, new_digest: str | None) -> None:
        """Copy a file before it is replaced, unless it is as a run wrote it or would write it."""
        written = self.manifest.files.get(name, Entry()).digest
        if self._digest(name) in (None, written, new_digest):
            return
        if written:
            self._copy_edited(self.path / name)
        else:
            (self.path / _EARLIER).mkdir(exist_ok=True)
            _copy(self.path / name, self.path / _EARLIER, keep_name=True)
            logger.warning("files that may have been edited are kept in %s", self.path / _EARLIER)

    def _write_notebook(self, path: Path, stage: Stage, fingerprint: str) -> None:
        self._keep_notebook_edit(path)
        executed = json.loads(stage.notebook.read_bytes())
        record = {"fingerprint": fingerprint, "cells": _cells_digest(executed)}
        executed["metadata"]["wsnlib"] = record
        write_whole(path, json.dumps(executed, indent=1, ensure_ascii=False) + "\n")

    def _keep_notebook_edit(self, path: Path) -> None:
        """Jupyter rewrites a notebook's file at will, so only a change of its cells is an edit."""
        written = run_record(path).get("cells")
        if written and written != _cells_digest(json.loads(path.read_bytes())):
            self._copy_edited(path)

    def _copy_edited(self, path: Path) -> None:
        """Every copy goes beside the results, since `make clean` removes the notebooks' folder."""
        copy = os.path.relpath(_copy(path, self.path), path.parent)
        logger.warning("%s was changed after it was written; that is kept as %s", path, copy)


def _cells_digest(notebook: dict[str, Any]) -> str:
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    return digest(json.dumps(sources).encode())


def _copy(path: Path, folder: Path, keep_name: bool = False) -> Path:
    """Copy a file into the folder, under the first free name such as table_2.edited-1.tex."""
    numbered = (f"{path.stem}.edited-{number}{path.suffix}" for number in itertools.count(1))
    names = itertools.chain([path.name] if keep_name else [], numbered)
    copy = next(folder / name for name in names if not os.path.lexists(folder / name))
    shutil.copy2(path, copy)
    return copy
