"""The two keys that name the user's own functions, which notebook 06 runs.

    sensor_model: my_sensor.py:steady
    extra_rules:
      Pairs: my_rules.py:pairs   # a function in a file
      Scan: scan                 # a built-in rule

This module checks the keys and finds the files. It never runs them, so any command may read a
parameter file safely. Running them is the job of rule_loading.py.
"""

import ast
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..analysis.looks import label
from ..base.checks import InputError, invalid_value, spelt, unknown
from ..fusion import RULES, Rule
from ..model import Array

_LONGEST_NAME = 80  # characters: a longer name would not fit into a figure's legend
_FORMS = "a mapping from names to rules, such as {Pairs: my_rules.py:pairs}"

# What the figures and tables show anyway: two bounds, and then the paper's seven rules.
SHOWN_ANYWAY = ("llr", "bayes_known", "glrt", "bayes", "gb1", "gb2", "glod", "blod", "cr")


@dataclass(frozen=True)
class FunctionInFile:
    """A function in a Python file that has not been imported."""

    path: Path
    function: str
    written_at: str = field(default="", compare=False)  # such as "mine.yaml, line 3: extra_rules: "

    def files(self) -> list[Path]:
        """Its file, and the files beside it that it imports or names, directly or not."""
        files = [self.path]
        for file in files:  # the list grows while it is read
            used = _files_used(file, self.path.parent) if file.suffix == ".py" else []
            files += [path for path in dict.fromkeys(used) if path not in files]
        return files


class SensorInFile(FunctionInFile):
    """A sensor model that has not been imported. It takes the function's place in a scenario.

    Without a signal, every sensor fires at the rate `local_pf`. Whatever needs to know more than
    that is refused, so nothing can fall back on the paper's sensor.
    """

    def __call__(self, local_pf: Array, snr: Array) -> Array:
        if snr.any():
            raise InputError(
                f"sensor_model = {self.path.name}:{self.function} is code, which only notebook 06 "
                "runs. For other work with this sensor, give the function to wsnlib.Scenario in "
                "Python"
            )
        return local_pf


ExtraRule = Rule | FunctionInFile


def checked_sensor(value: Any, folder: Path) -> Any:
    """The value of `sensor_model` as `Scenario` takes it. A relative path starts from `folder`."""
    if not isinstance(value, str) or spelt(value) == "energy":
        return value
    try:
        path, function = _file_and_function(value, folder, example="my_sensor.py:steady")
    except InputError as error:
        raise InputError(f"sensor_model must be energy or a function in a file: {error}") from None
    return SensorInFile(path, function, "sensor_model: ")


def checked_rules(value: Any) -> dict[str, ExtraRule]:
    """The key's value as {name: rule}. Relative paths start from the working directory."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise invalid_value("extra_rules", value, _FORMS)
    return {name: checked_rule(name, rule, Path()) for name, rule in value.items()}


def checked_rule(name: Any, rule: Any, folder: Path, written_at: str = "") -> ExtraRule:
    """One entry of the key. A relative path starts from `folder`.

    `written_at` names the line of the parameter file, and opens every error message.
    """
    try:
        _check_name(name)
        if callable(rule) or isinstance(rule, FunctionInFile):
            return rule
        if not isinstance(rule, str) or not rule.strip():
            raise InputError(f"{name!r} needs a rule, such as my_rules.py:pairs or scan")
        if ":" in rule or rule.lower().endswith(".py"):
            path, function = _file_and_function(rule, folder, example="my_rules.py:pairs")
            return FunctionInFile(path, function, f"{written_at}extra_rules: ")
        return _built_in(rule)
    except InputError as error:
        raise InputError(f"{written_at}extra_rules: {error}") from None


def _check_name(name: Any) -> None:
    is_one_line = isinstance(name, str) and name.strip() and " ".join(name.split()).isprintable()
    if not is_one_line or len(name.splitlines()) > 1 or len(name) > _LONGEST_NAME:
        raise invalid_value("a name", name, f"one line of text, up to {_LONGEST_NAME} characters")
    if name.strip() in (*SHOWN_ANYWAY, *map(label, SHOWN_ANYWAY)):
        raise InputError(f"the figures already have a rule named {name!r}; choose another name")


def _built_in(rule: str) -> str:
    if spelt(rule) not in RULES:
        error = unknown("built-in rule", rule, RULES)
        raise InputError(f"{error} (write a function of your own as my_rules.py:{rule:.80})")
    return spelt(rule)


def _file_and_function(text: str, folder: Path, example: str) -> tuple[Path, str]:
    file, _, function = (part.strip() for part in text.rpartition(":"))  # C:\a.py:f has two colons
    if not file or not function.isidentifier():
        raise InputError(f"{text!r:.300} must name a file and a function, as in {example}")
    path = folder / os.path.expanduser(file.replace("\\", "/"))
    if not os.path.isfile(path):
        raise InputError(f"there is no file {str(path)!r:.300}")
    return path.resolve(), function


def _files_used(file: Path, folder: Path) -> list[Path]:
    """The modules in the folder that a file imports, and the files there whose names it quotes.

    The file is only read.
    """
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):  # this is reported when the file is run
        return []
    files = []
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=aliases):
                for alias in aliases:
                    files += _files_of(alias.name, folder)
            case ast.ImportFrom(module=str(module), level=0):
                files += _files_of(module, folder)
            case ast.Constant(value=str(text)) if not os.path.isabs(text):
                if os.path.isfile(folder / text) and not text.endswith(".log"):
                    files.append((folder / text).resolve())  # such as a trained rule's weights
    return files


def _files_of(module: str, folder: Path) -> list[Path]:
    """The source of a module or a package that lies in this folder; nothing if none does."""
    module = module.partition(".")[0]
    if module == "wsnlib":  # a rule may lie in the checkout, beside the library
        return []
    if (folder / f"{module}.py").is_file():
        return [folder / f"{module}.py"]
    return sorted((folder / module).rglob("*.py"))
