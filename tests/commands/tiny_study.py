"""Notebooks of a line or two, with which the runner can be tried quickly."""

import time

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from wsnlib.commands import cli


def run(capsys, *arguments):
    """The command's exit code, standard output and standard error."""
    code = cli.main([str(argument) for argument in arguments])
    return code, *capsys.readouterr()


def stub(path, *cells, **chapter):
    """Write a notebook with a parameter cell and these cells, each a text or (text, tag)."""
    code = [
        new_code_cell(cell)
        if isinstance(cell, str)
        else new_code_cell(cell[0], metadata={"tags": [cell[1]]})
        for cell in cells
    ]
    first = new_code_cell("out = None", metadata={"tags": ["parameters"]})
    kernel = {"name": "python3", "display_name": "", "language": "python"}
    metadata = {"kernelspec": kernel, "chapter": chapter}
    nbformat.write(new_notebook(cells=[first, *code], metadata=metadata), path)


def writes(name, value="seed"):
    """A cell that writes a value into a file."""
    return f"from pathlib import Path\nPath({name!r}).write_text(str({value}))"


def waits_for(path):
    """A cell that ends only once this file exists."""
    return f"import os, time\nwhile not os.path.exists({str(path)!r}): time.sleep(0.1)"


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.1)
