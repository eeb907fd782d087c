"""From notebooks to a folder of HTML."""

import io
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.console import strip_colors
from sphinx.util.docutils import docutils_namespace, patch_docutils

from teaching import hand_out
from teaching.editions import showing_keys
from teaching.publish import (
    checked_study,
    committed,
    edition_folder,
    executed,
    is_paper,
    record_owner,
)
from teaching.wheel import build_wheel
from wsnlib.base.checks import InputError
from wsnlib.study import params

from . import chapter_pages, explorer, front_page, reference
from .manual import Manual


def publish(edition: str, source: str) -> Path:
    """Write "html" or "studentbook" for the parameter file `source`, and return its folder."""
    parameters = checked_study(source)
    folder = edition_folder(edition, source)
    notebooks = committed() if is_paper(source) else _own_chapters(source, parameters)
    build(notebooks, folder, solutions=edition == "html")
    record_owner(folder, source)
    return folder


def _own_chapters(source: str, parameters: params.Parameters) -> dict[str, Any]:
    """The executed notebooks for a user's book. Each shows the parameters behind its outputs."""
    keys = hand_out.differing_keys(parameters)
    # A book is published, so it should not show its author's folders.
    for key in params.FILES:
        if isinstance(keys.get(key), str):
            keys[key] = Path(keys[key]).name
    if keys.get("extra_rules"):
        keys["extra_rules"] = {name: Path(rule).name for name, rule in keys["extra_rules"].items()}
    return {name: showing_keys(notebook, keys) for name, notebook in executed(source).items()}


def build(notebooks: Mapping[str, NotebookNode], folder: Path, solutions: bool = True) -> None:
    """Replace `folder` by the book of these executed notebooks, given by their names.

    Any warning, such as that of a broken link, fails the build and leaves `folder` as it was.
    Without `solutions` it is the students' book, in which the exercises have their starter code,
    and no page, download or search result gives an answer away.
    """
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source").resolve()
        site = Path(scratch, "site")
        _write_source(notebooks, source, solutions)
        _run_sphinx(source, site)
        explorer.write_setup(site / "_static")
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(site, folder)


def _write_source(notebooks: Mapping[str, NotebookNode], source: Path, solutions: bool) -> None:
    """Write the pages, and the files that they show or offer."""
    downloads = source / "downloads"
    downloads.mkdir(parents=True)
    manual = Manual(source, solutions)
    manual_pages = manual.write()
    for name, notebook in notebooks.items():
        chapter_pages.write(name, notebook, manual)
    reference_pages = reference.write(source)
    other_parts = {"Manual": manual_pages, "Reference": reference_pages}
    front_page.write(notebooks, other_parts, build_wheel(downloads), manual)


def _run_sphinx(source: Path, site: Path) -> None:
    """Turn the pages in `source` into HTML."""
    settings = Path(__file__).parent
    doctrees = source.with_name("doctrees")
    warnings = io.StringIO()
    with patch_docutils(settings), docutils_namespace():
        Sphinx(source, settings, site, doctrees, "html", status=None, warning=warnings).build()
    complaints = strip_colors(warnings.getvalue()).replace(f"{source}{os.sep}", "")
    if complaints:
        raise InputError(f"the book was not built:\n{complaints}")
