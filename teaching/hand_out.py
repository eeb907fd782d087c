"""What students are handed: the notebooks, a README, the bibliography, and their own data."""

from pathlib import Path
from typing import Any, NamedTuple

import wsnlib
from wsnlib.base.checks import InputError
from wsnlib.base.disk import read_bytes, write_whole
from wsnlib.study import params

from . import ROOT
from .editions import student_edition
from .links import relinked

_README = """\
# Detecting a target from one bit per sensor

Each notebook is a chapter. Read it from the top, run its cells, and answer the exercises at its
end.

## Getting started

You need Python 3.11 or later and the package `wsnlib`. It is the file ending in `.whl` that lies
beside these notebooks, or that your lecturer provides. Install it together with JupyterLab, then
start JupyterLab in this folder:

```sh
pip install "wsnlib-{version}-py3-none-any.whl[lab]"
jupyter lab
```

## Answering

Write each answer below its question. You may add cells.

- **Predict** and **Derive** are read by your lecturer. You may write formulas in LaTeX, between
  dollar signs, or paste a photo of your working into the cell.
- **Implement** and **Invent** ask for a function. Keep its name, and run the `check` below it. If
  that says "Correct", the function earns all its points; otherwise it earns none, and `check`
  gives a hint. You may use NumPy, SciPy and the functions that the notebook defines, unless the
  question rules them out. Of `wsnlib` itself, you may call only `through_channel`.

## Handing in

1. Choose *Kernel > Restart Kernel and Run All Cells*, and see that each check still says "Correct".
   Marking also starts afresh, so it knows nothing of cells that you have deleted. It has no
   network, and can read none of your files but those that you hand in.
2. Save, and hand in the `.ipynb` files, singly or in a zip file without a password. Add any file
   of your own that they need.

Only notebooks can be marked. A `.py` file, even one exported from your notebook, cannot be marked,
and neither can a PDF.
"""


class Personal(NamedTuple):
    """How one student's study differs from the paper's."""

    keys: dict[str, Any]  # the parameters that differ
    data: dict[str, bytes]  # the sensor and report files that they name, by file name


def differing_keys(parameters: params.Parameters) -> dict[str, Any]:
    """The keys that must be added to a notebook's parameter cell, which has the paper's values."""
    keys = parameters.as_keys()
    paper = params.load("paper").as_keys()
    differing = {key for key in keys if keys[key] != paper[key]}
    if "sensors" in differing:
        differing.add("region")  # left out, it would be inferred from the sensors
    return {key: value for key, value in keys.items() if key in differing}


def personal(parameters: params.Parameters) -> Personal:
    """The parameters to write into a student's notebooks, and the files that travel with them."""
    keys = differing_keys(parameters)
    if keys.get("network"):
        raise InputError("network: for coursework, give that file itself as the parameters")
    if any(":" in rule for rule in (keys.get("extra_rules") or {}).values()):
        raise InputError(
            "extra_rules names a Python file, which the students' notebooks cannot include; "
            "remove that rule from the parameters of the coursework"
        )
    data = {}
    for key in params.FILES:
        if isinstance(keys.get(key), str):
            path = Path(keys[key])
            name = key + (path.suffix or ".csv")
            data[name] = read_bytes(path)
            keys[key] = name
    return Personal(keys, data)


def companions(data: dict[str, bytes]) -> dict[str, bytes]:
    """The files that go beside the notebooks, by name."""
    files = {"README.md": _README.format(version=wsnlib.__version__).encode(), **data}
    bibliography = ROOT / "docs" / "bibliography.md"
    files[bibliography.name] = relinked(bibliography.read_text("utf-8"), given=set()).encode()
    return files


def write_hand_out(folder: Path, notebooks: dict[str, Any], student: Personal) -> None:
    """Write the students' edition of these notebooks, which are given by their names."""
    files = companions(student.data)
    given = set(files) | {f"{name}.ipynb" for name in notebooks}
    for name, notebook in notebooks.items():
        files[f"{name}.ipynb"] = student_edition(notebook, student.keys, given).encode()
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_whole(folder / name, content)
