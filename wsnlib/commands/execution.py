"""Running a notebook's cells in a folder that serves no other, which is called its stage.

A whole notebook is run by papermill, in a process and a kernel of its own. For that, `start` runs
this module as a program. The program ends as soon as its standard input is closed, so neither it
nor its kernel outlives the runner. A single figure or table needs no executed notebook, and so no
kernel: `run_here` runs its few cells in the runner's own process.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

# Beside the results, a stage holds these.
_NOTEBOOK = ".notebook.ipynb"  # saved with its outputs, also after a cell has failed
_KEYS = ".keys.json"
_CAPTIONS = ".captions"  # `Study.save` writes a line of JSON for each file: its name and caption
_LOG = ".log"  # what the program prints; after a failure, the last line gives the cause
_SETTINGS = ".settings"  # for Jupyter and IPython, in place of the user's

_CHECKOUT = Path(__file__).parents[2]
_REUSED_BYTES = 2**26  # freed memory that a kernel may keep for its next arrays
# By default, Python spends a twentieth of a notebook's time looking for garbage.
_FEWER_COLLECTIONS = "--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000)"


class Stage:
    """A new folder at `path`, in which a notebook is run with these `keys`."""

    def __init__(self, path: Path, keys: dict[str, Any]) -> None:
        path.mkdir(parents=True)
        self.path = path
        self.notebook = path / _NOTEBOOK
        self.started = time.perf_counter()
        self._keys = keys | {"out": "."}

    def run_here(self, cells: list[dict[str, Any]]) -> None:
        """Run code cells. The keys overrule the first of them, which is the parameter cell."""
        # If Ctrl-C stopped a cell that was given to `exec` as text, Python would not exit cleanly.
        compiled = [compile("".join(cell["source"]), "<cell>", "exec") for cell in cells]
        parameter_cell, *others = compiled
        variables: dict[str, Any] = {}
        exec(parameter_cell, variables)
        variables |= self._keys
        os.environ["MPLBACKEND"] = "agg"
        os.environ["WSNLIB_CAPTIONS"] = str(self.path / _CAPTIONS)
        try:
            with contextlib.chdir(self.path), contextlib.redirect_stdout(io.StringIO()):
                for cell in others:
                    exec(cell, variables)
        finally:
            del os.environ["WSNLIB_CAPTIONS"]

    def start(self, notebook: dict[str, Any], threads: int) -> subprocess.Popen[bytes]:
        """Start a whole notebook, in which numba may use this many `threads`."""
        kernel = self.path / _SETTINGS / "kernels" / "python3"
        kernel.mkdir(parents=True)
        this_python = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec = {
            "argv": [*this_python, _FEWER_COLLECTIONS],
            "display_name": "Python 3",
            "language": "python",
        }
        (kernel / "kernel.json").write_text(json.dumps(spec))
        (self.path / _KEYS).write_text(json.dumps(self._keys))
        self.notebook.write_text(json.dumps(notebook))
        with open(self.path / _LOG, "wb") as log:
            return subprocess.Popen(
                [sys.executable, "-m", __name__],
                cwd=self.path,
                env=_environment(self.path, threads),
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # so that Ctrl-C reaches only the runner
            )

    def failure(self, exit_code: int) -> str:
        """Why the notebook that was started did not reach its end, in one line."""
        lines = (self.path / _LOG).read_text("utf-8", "replace").splitlines()
        if exit_code < 0 or not lines:
            return "its process was killed; is memory short?"
        return lines[-1]

    def results(self) -> dict[str, str]:
        """The names of the files that the notebook wrote, each with its caption or with ""."""
        captions = {}
        with contextlib.suppress(FileNotFoundError):
            captions = dict(map(json.loads, (self.path / _CAPTIONS).read_bytes().splitlines()))
        names = [path.name for path in sorted(self.path.glob("[!.]*")) if path.is_file()]
        return {name: captions.get(name, "") for name in names}


def _environment(stage: Path, threads: int) -> dict[str, str]:
    """The user's environment, without the settings that could change a result."""
    environment = dict(os.environ)
    environment.pop("PYTHONSTARTUP", None)
    environment.pop("MPLBACKEND", None)
    environment["IPYTHONDIR"] = str(stage / _SETTINGS)
    environment["JUPYTER_PATH"] = str(stage / _SETTINGS)
    environment["WSNLIB_CAPTIONS"] = str(stage / _CAPTIONS)
    environment["TQDM_DISABLE"] = "1"
    environment["NUMBA_NUM_THREADS"] = str(threads)
    environment["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would spin on another kernel's core
    if (_CHECKOUT / "params").is_dir():  # use this very library, even if another is installed
        search_path = [str(_CHECKOUT), environment.get("PYTHONPATH", "")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    # Linux's C library returns a freed array's memory to the system at once, and must then ask for
    # it again, page by page, for the next array. These settings let it keep some for reuse.
    environment.setdefault("MALLOC_MMAP_THRESHOLD_", str(_REUSED_BYTES // 2))
    environment.setdefault("MALLOC_TRIM_THRESHOLD_", str(_REUSED_BYTES))
    return environment


def _end_with_the_runner() -> None:
    import psutil

    os.read(sys.stdin.fileno(), 1)
    for kernel in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            kernel.kill()
    os._exit(1)


def _execute() -> str | None:
    """Run the notebook in the current folder. Return the cause if it fails."""
    # jsonschema would spend over a second on this optional grammar, which notebooks do not need.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    import papermill
    from nbclient.exceptions import DeadKernelError

    threading.Thread(target=_end_with_the_runner, daemon=True).start()
    try:
        executed = papermill.execute_notebook(
            _NOTEBOOK,
            _NOTEBOOK,
            json.loads(Path(_KEYS).read_bytes()),
            kernel_name="python3",
            shutdown_kernel="immediate",
            progress_bar=False,
            request_save_on_cell_execute=False,
        )
    except papermill.PapermillExecutionError as error:
        return " ".join(f"{error.ename}: {error.evalue}".splitlines())
    except DeadKernelError:
        return "its kernel died; is memory short?"

    outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
    if any(output.get("ename") == "SystemExit" for output in outputs):  # papermill lets that pass
        return "a cell called sys.exit() before the notebook had finished"
    return None


if __name__ == "__main__":
    cause = _execute()
    if cause:
        os.write(sys.stderr.fileno(), f"\n{cause}\n".encode())
    os._exit(1 if cause else 0)  # at once, so that nothing is logged after the cause
