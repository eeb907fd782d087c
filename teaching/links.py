"""Links in what students are handed: one to a file that they do not get becomes plain text."""

import re
from pathlib import PurePosixPath
from typing import Any

# A Markdown link to a file or a folder of the project. A web address has a colon, and a formula
# such as f[k](x) has neither a slash nor a file's ending.
_LINK = re.compile(
    r"!?\[(?P<text>[^\[\]]*)\]"
    r"\((?P<path>[\w./-]+(?:/|\.[a-z]{2,5}))(?P<anchor>#[^)]*)?\)"
)


def relinked(markdown: str, given: set[str] | None) -> str:
    """The text with its links leading into the students' folder, or nowhere.

    `given` names the files in that folder; by default, all the notebooks.
    """

    def replacement(link: re.Match[str]) -> str:
        path = PurePosixPath(link["path"])
        is_notebook = path.suffix == ".ipynb"
        is_given = is_notebook if given is None else path.name in given
        if is_given:
            return link[0].replace(f"]({link['path']}", f"]({path.name}")
        if is_notebook:
            return link["text"]
        return f"{link['text']} (in wsnlib's repository)"

    return _LINK.sub(replacement, markdown)


def without_dead_links(notebook: Any, given: set[str] | None) -> Any:
    """The notebook with all its Markdown relinked, that of its outputs too."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = relinked(cell.source, given)
        for output in cell.get("outputs", []):
            shown = output.get("data", {})
            if "text/markdown" in shown:
                shown["text/markdown"] = relinked(shown["text/markdown"], given)
    return notebook
