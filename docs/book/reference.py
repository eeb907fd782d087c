"""The reference, which Sphinx's autodoc fills from the help that Shift-Tab shows in Jupyter.

No list of names is kept here. The public names are `wsnlib.__all__`, the results are the classes in
their annotations, and the notebooks' helpers are whatever the notebooks take from `wsnlib.study`
and `wsnlib.course`.
"""

import ast
import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode

import wsnlib
from wsnlib.spec.grid import Grid

_LIBRARY = """\
The stable interface of ``import wsnlib``. In Jupyter, Shift-Tab on a name shows the same help."""
_RESULTS = """\
What the :doc:`library <library>` returns."""
_HELPERS = """\
The chapters use these to read their parameters, show their results and check the exercises."""
_PUBLIC_NAMES: list[str] = vars(wsnlib)["__all__"]  # its stub file does not declare this
_HELPER_PACKAGES = ("wsnlib.study", "wsnlib.course")


def write(notebooks: Iterable[NotebookNode], source: Path) -> list[str]:
    """Write the pages, and return their names."""
    public_names = [f"wsnlib.{name}" for name in _PUBLIC_NAMES]
    results = [f"{name}()" for name in result_classes()]  # without their constructors' arguments
    texts = {
        "reference/library": _page("The library", _LIBRARY, public_names),
        "reference/results": _page("Results", _RESULTS, results),
        "reference/helpers": _page("The notebooks' helpers", _HELPERS, helpers(notebooks)),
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


def result_classes() -> list[str]:
    """Full names of the classes that the public functions return, or that their methods return."""
    public = [getattr(wsnlib, name) for name in _PUBLIC_NAMES]
    functions = [function for function in public if inspect.isfunction(function)]
    classes = []
    while functions:
        for result in _classes_returned_by(functions.pop(0)):
            if result not in classes and result not in public:
                classes.append(result)
                functions += _public_methods(result)
    classes.append(Grid)  # no function returns one, but every Scenario holds one
    return [f"{result.__module__}.{result.__name__}" for result in classes]


def _classes_returned_by(function: Callable[..., Any]) -> list[type]:
    """The classes of wsnlib that the function's annotation names.

    The annotation is read as text, because it may name a package that is not yet imported.
    """
    annotation = inspect.signature(function).return_annotation
    module = inspect.getmodule(function)
    named = [getattr(module, word, None) for word in re.findall(r"\w+", str(annotation))]
    classes = [value for value in named if inspect.isclass(value)]
    return [value for value in classes if value.__module__.startswith("wsnlib.")]


def _public_methods(result: type) -> list[Any]:
    methods = inspect.getmembers(result, inspect.isfunction)
    return [method for name, method in methods if not name.startswith("_")]


def helpers(notebooks: Iterable[NotebookNode]) -> list[str]:
    """Full names of the functions and classes that the notebooks use from those packages."""
    names: set[str] = set()
    for notebook in notebooks:
        cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
        python = [TransformerManager().transform_cell(cell) for cell in cells]  # without magics
        names.update(_helpers_in("\n".join(python)))
    callables = [name for name in names if callable(resolve_name(name))]
    # Names at the top of wsnlib.study come first, and then each module's.
    return sorted(callables, key=lambda name: (name.count("."), name))


def _helpers_in(code: str) -> Iterator[str]:
    """What `from wsnlib.study import plots, say` imports, and such uses of it as `plots.rocs`."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith(_HELPER_PACKAGES):
            for alias in node.names:
                full_name = f"{node.module}.{alias.name}"
                yield full_name
                imported = resolve_name(full_name)
                if inspect.ismodule(imported):
                    used = re.findall(rf"\b{alias.asname or alias.name}\.(\w+)", code)
                    yield from (f"{full_name}.{name}" for name in used if hasattr(imported, name))
