"""The command behind `make html` and `make studentbook`: python -m docs.book EDITION PARAMS."""

import sys
from pathlib import Path
from typing import Any

from teaching import hand_out
from teaching.editions import showing_keys
from teaching.publish import committed, edition_folder, executed, is_paper, record_owner
from wsnlib.base.checks import InputError
from wsnlib.commands import chapters, runner
from wsnlib.study import params

from . import build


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


def publish(edition: str, source: str) -> Path:
    """Write "html" or "studentbook" for the parameter file `source`, and return its folder."""
    parameters = chapters.checked_study(source)
    folder = edition_folder(edition, source)
    notebooks = committed() if is_paper(source) else _own_chapters(source, parameters)
    build(notebooks, folder, solutions=edition == "html")
    record_owner(folder, source)
    return folder


if __name__ == "__main__":
    try:
        print(f"{sys.argv[1]}: written to {publish(sys.argv[1], sys.argv[2])}")
    except (InputError, runner.NotebookError) as error:
        print(f"wsnlib: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
