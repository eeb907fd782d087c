"""Running the user's code: from a file that the parameters name to a function that can be called.

This is the only place where a parameter file makes code run. Notebook 06 comes here, and so does
the runner, just before it starts that notebook. Whatever goes wrong in the user's code becomes an
`InputError` that names the file and the line.
"""

import copy
import importlib.util
import inspect
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from ..analysis.variations import coarsened
from ..base.checks import InputError, unknown
from ..fusion import Rule
from ..simulation import simulate
from .paper import scenarios
from .params import Parameters
from .user_functions import FunctionInFile, SensorInFile

_TRIAL_RUNS = 50  # enough to meet snapshots without any one, and few enough for a slow rule
_TRIAL_BINS = 3  # along each axis, when a sensor model is tried


def with_sensor(parameters: Parameters) -> Parameters:
    """The same parameters, with the file that `sensor_model` names imported and tried."""
    source = parameters.scenario.sensor_model
    if not isinstance(source, SensorInFile):
        return parameters
    sensor = _UsersFunction("sensor_model", source, _Folder(source.path.parent))
    loaded = copy.copy(parameters)
    with sensor.blamed():
        loaded.scenario = parameters.scenario.replace(sensor_model=sensor)
        for scenario in scenarios(loaded).values():
            simulate(coarsened(scenario, _TRIAL_BINS), _TRIAL_RUNS, rules=["llr", "glod"])
    return loaded


def load(parameters: Parameters) -> dict[str, Rule]:
    """Import the extra rules, and try each on a few snapshots of all the paper's cases.

    A rule that fails in the last of twelve cases is thus reported before the first is simulated.
    """
    cases = scenarios(with_sensor(parameters)).values()
    folders: dict[Path, _Folder] = {}
    rules: dict[str, Rule] = {}
    for name, rule in parameters.extra_rules.items():
        if isinstance(rule, FunctionInFile):
            folder = folders.setdefault(rule.path.parent, _Folder(rule.path.parent))
            rule = _UsersFunction(f"the rule {name!r}", rule, folder)
            with rule.blamed():
                for scenario in cases:
                    simulate(scenario, _TRIAL_RUNS, rules={name: rule})
        rules[name] = rule
    return rules


class _Folder:
    """A folder whose code runs as if Python had been started there.

    Its modules are known to Python only while that code runs. An edit therefore takes effect at
    the next loading, and two folders may each have a module of the same name.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._modules: dict[str, ModuleType] = {}
        self._lock = threading.Lock()
        self._calls = 0  # that are running
        self._leaving = ExitStack()

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Threads share the working directory, so the first call enters and the last one leaves."""
        with self._lock:
            if self._calls == 0:
                self._leaving.enter_context(chdir(self.path))
                self._leaving.enter_context(self._importable())
            self._calls += 1
        try:
            yield
        finally:
            with self._lock:
                self._calls -= 1
                if self._calls == 0:
                    self._leaving.close()

    @contextmanager
    def _importable(self) -> Iterator[None]:
        known = sys.modules.copy()
        sys.modules.update(self._modules)
        sys.path.insert(0, str(self.path))
        # Python takes a compiled copy for current if an edit came within the same second.
        wrote_no_bytecode = sys.dont_write_bytecode
        sys.dont_write_bytecode = True
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_no_bytecode
            new = sys.modules.keys() - known.keys()
            for name in new:
                if name.partition(".")[0] in new and self._holds(name):
                    self._modules[name] = sys.modules[name]
            for name in self._modules:
                sys.modules.pop(name, None)
                if name in known:
                    sys.modules[name] = known[name]
            sys.path.remove(str(self.path))

    def _holds(self, name: str) -> bool:
        """Whether this module was found here, and not among the installed ones."""
        module = sys.modules[name]
        places = [getattr(module, "__file__", None), *vars(module).get("__path__", [])]
        top = self.path / name.partition(".")[0]
        paths = [Path(place) for place in places if place]
        return any(path == top.with_suffix(".py") or path.is_relative_to(top) for path in paths)

    def module(self, file: Path) -> ModuleType:
        """Import a file, once the folder is entered.

        It gets its own name, by which pickles and numba's cache refer to it, unless another
        module has that name, as with signal.py.
        """
        importlib.invalidate_caches()
        name = file.stem.replace(".", "_")
        namesake = sys.modules.get(name)
        is_taken = namesake and getattr(namesake, "__file__", None) != str(file)
        if is_taken or name in sys.stdlib_module_names:
            name = f"users_{name}"
        if name not in self._modules:
            loader = SourceFileLoader(name, str(file))
            spec: Any = importlib.util.spec_from_loader(name, loader)
            self._modules[name] = sys.modules[name] = importlib.util.module_from_spec(spec)
            loader.exec_module(self._modules[name])
        return self._modules[name]


class _Failure(InputError):
    """An error in the user's code, whose message already names the place."""


class _UsersFunction:
    """A function in a file. It runs in its folder, and its failures name the file and the line."""

    def __init__(self, title: str, source: FunctionInFile, folder: _Folder) -> None:
        self.__name__ = source.function
        self._title = title
        self._path = source.path
        self._files = source.files()
        self._folder = folder
        self._function: Any = None
        with self._running(f"the file of {title} cannot be imported"):
            module = folder.module(source.path)
        self._function = getattr(module, source.function, None)
        if not callable(self._function):
            functions = [name for name, value in vars(module).items() if callable(value)]
            problem = unknown("function", source.function, functions)
            raise InputError(f"{source.written_at}in {source.path}, {problem}")

    def __call__(self, *arguments: Any) -> Any:
        with self._running(f"{self._title} failed"):
            return self._function(*arguments)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """If the library refuses what the function returns, say where the function is."""
        try:
            yield
        except _Failure:
            raise
        except InputError as error:
            raise InputError(f"{self._definition()}: {error}") from None

    @contextmanager
    def _running(self, problem: str) -> Iterator[None]:
        try:
            with self._folder.entered():
                yield
        except (Exception, SystemExit) as error:
            message = error.msg if isinstance(error, SyntaxError) else str(error)
            described = f"{type(error).__name__}: {message}".removesuffix(": ")
            raise _Failure(f"{self._place_of(error)}: {problem}: {described}") from error

    def _place_of(self, error: BaseException) -> str:
        """The last line of the user's files that ran before the error."""
        if isinstance(error, SyntaxError) and error.filename:
            return f"{error.filename}, line {error.lineno}"
        for frame in reversed(traceback.extract_tb(error.__traceback__)):
            if Path(frame.filename) in self._files:
                return f"{frame.filename}, line {frame.lineno}"
        return self._definition()

    def _definition(self) -> str:
        """Where the function begins, beneath any decorators. A callable object has no line."""
        code = getattr(inspect.unwrap(self._function), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else str(self._path)
