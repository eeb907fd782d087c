"""The command behind `make refresh`: python -m teaching.refresh PARAMS."""

import sys
from pathlib import Path

import nbformat

from wsnlib.base.checks import InputError
from wsnlib.base.disk import write_whole
from wsnlib.study import params

from . import records
from .publish import executed, is_paper, run_command


def refresh(source: str) -> Path:
    """Rewrite the records of the exercises, and then the committed notebooks' outputs."""
    if not is_paper(source):
        raise InputError(f"the committed notebooks use params/paper.yaml, not {source}")
    records.renew()  # first, because the notebooks' checks read them
    folder = params.shipped("notebooks")
    for name, notebook in executed(source).items():
        write_whole(folder / f"{name}.ipynb", nbformat.writes(notebook) + "\n")
    return folder


if __name__ == "__main__":
    run_command("refresh", refresh, sys.argv[1])
