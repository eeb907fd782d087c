"""The command behind `make html` and `make studentbook`: python -m docs.book EDITION PARAMS."""

import sys
from functools import partial
from importlib.util import find_spec

_TOOLS = (
    "hatchling",
    "myst_nb",
    "nbconvert",
    "sphinx_book_theme",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
)

if __name__ == "__main__":
    if not all(find_spec(tool) for tool in _TOOLS):
        sys.exit("wsnlib: the book needs its tools: pip install -r requirements-book.txt")

    from teaching.publish import run_command

    from .building import publish

    edition, source = sys.argv[1:]
    run_command(edition, partial(publish, edition), source)
