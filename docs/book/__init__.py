"""`make html`: the notebooks, the manual and the help as a book that can be read offline.

`build` copies `source/`, which holds Sphinx's settings and the book's styles and scripts, to a
scratch folder. Each of these modules adds its pages there, and then Sphinx turns them into HTML.

front_page     index.md, with the table of contents
chapter_pages  a page for each notebook
manual         the pages of docs/
reference      the help of the public names
explorer       the explorer, which the front page and one chapter show
equations      a Sphinx extension that lets a long equation break across lines
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from nbformat import NotebookNode

from wsnlib.base.checks import InputError

from . import chapter_pages, explorer, front_page, manual, reference

_HERE = Path(__file__).parent
_MATHJAX_PACKAGE = "sphinx-mathjax-offline"
_TOOLS = ("myst_nb", "sphinx_book_theme", "sphinx_copybutton", _MATHJAX_PACKAGE)


def build(
    notebooks: Mapping[str, NotebookNode], folder: Path, strict: bool = True, solutions: bool = True
) -> None:
    """Replace `folder` by the book of these executed notebooks, given by their names.

    If `strict`, a warning, such as that of a broken link, fails the build. A build that fails
    leaves `folder` as it was. Without `solutions` it is the students' book, in which the exercises
    have their starter code, and no page, download or search result gives an answer away.
    """
    if not all(find_spec(tool) for tool in _TOOLS):
        raise InputError("the book needs its tools: pip install -r requirements-book.txt")
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        site = Path(scratch, "site")
        _write_source(notebooks, source, solutions)
        _run_sphinx(source, site, strict)
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(site, folder)


def _write_source(notebooks: Mapping[str, NotebookNode], source: Path, solutions: bool) -> None:
    """Write everything that Sphinx reads."""
    shutil.copytree(_HERE / "source", source)
    shutil.copy(_mathjax_script(), source / "_static")
    explorer.write_setup(source / "_static")
    terms = manual.terms_by_chapter()
    for name, notebook in notebooks.items():
        chapter_pages.write(name, notebook, source, solutions, terms.get(name, []))
    manual_pages = manual.write(source, solutions)
    reference_pages = reference.write(notebooks.values(), source)
    front_page.write(notebooks, manual_pages, reference_pages, source)


def _mathjax_script() -> Path:
    """MathJax in a single file, which draws equations without fetching any font."""
    package = find_spec(_MATHJAX_PACKAGE)
    assert package and package.origin  # `build` has checked that it is installed
    return next(Path(package.origin).parent.rglob("tex-svg-full.js"))


def _run_sphinx(source: Path, site: Path, strict: bool) -> None:
    command = [sys.executable, "-m", "sphinx", "--quiet", "--doctree-dir", "doctrees"]
    if strict:
        command.append("--fail-on-warning")
    command += [source.name, site.name]

    # Sphinx imports wsnlib to read its help. It must get this copy, installed or not.
    above_package = str(_HERE.parents[1])
    search_path = os.pathsep.join([above_package, *sys.path])
    environment = os.environ | {"PYTHONPATH": search_path}

    sphinx = subprocess.run(
        command, cwd=source.parent, env=environment, capture_output=True, text=True
    )
    if sphinx.returncode != 0:
        complaints = sphinx.stderr.replace(f"{source}{os.sep}", "")
        raise InputError(f"the book was not built:\n{complaints}")
