"""The reference, which Sphinx's autodoc fills from the help that Shift-Tab shows in Jupyter.

The public names are `wsnlib.__all__`, and the results are the classes that those functions return.
"""

import inspect
import re
from collections.abc import Iterable
from pathlib import Path
from pkgutil import resolve_name

import wsnlib
from wsnlib.spec.grid import Grid

_LIBRARY = """\
The stable interface of ``import wsnlib``. In Jupyter, Shift-Tab on a name shows the same help."""
_RESULTS = """\
What the :doc:`library <library>` returns."""
_HELPERS = """\
The chapters use these to read their parameters, show their results and check the exercises."""
_PUBLIC_NAMES: list[str] = vars(wsnlib)["__all__"]  # its stub file does not declare this
_HELPER_NAMES = [
    "wsnlib.course.exercises.check",
    "wsnlib.study.Study",
    "wsnlib.study.say",
    "wsnlib.study.agree",
    "wsnlib.study.plots.panels",
]


def write(source: Path) -> list[str]:
    """Write the pages, and return their names."""
    public_names = [f"wsnlib.{name}" for name in _PUBLIC_NAMES]
    results = [f"{name}()" for name in _result_classes()]  # without their constructors' arguments
    texts = {
        "reference/library": _page("The library", _LIBRARY, public_names),
        "reference/results": _page("Results", _RESULTS, results),
        "reference/helpers": _page("The notebooks' helpers", _HELPERS, _HELPER_NAMES),
    }
    (source / "reference").mkdir()
    for name, text in texts.items():
        (source / f"{name}.rst").write_text(text, "utf-8")
    return list(texts)


def _page(title: str, introduction: str, names: Iterable[str]) -> str:
    paragraphs = [f"{title}\n{'=' * len(title)}", introduction]
    for name in names:
        if inspect.isclass(resolve_name(name.removesuffix("()"))):
            paragraphs.append(f".. autoclass:: {name}\n   :members:")
        else:
            paragraphs.append(f".. autofunction:: {name}")
    return "\n\n".join(paragraphs) + "\n"


def _result_classes() -> list[str]:
    """Full names of the classes of wsnlib that the public functions return."""
    public = [getattr(wsnlib, name) for name in _PUBLIC_NAMES]
    named = []
    for function in filter(inspect.isfunction, public):
        # The annotation is read as text, because it may name a package that is not yet imported.
        annotation = str(inspect.signature(function).return_annotation)
        module = inspect.getmodule(function)
        named += [getattr(module, word, None) for word in re.findall(r"\w+", annotation)]
    named.append(Grid)  # no function returns one, but every Scenario holds one

    classes = [value for value in named if inspect.isclass(value) and value not in public]
    full_names = dict.fromkeys(f"{result.__module__}.{result.__name__}" for result in classes)
    return [name for name in full_names if name.startswith("wsnlib.")]
