"""What students' code may see: Python, a temporary home with its own files, and nothing else.

`confine` enforces this. A lecturer who is already in a container can do without, by setting the
variable UNCONFINED to "yes".
"""

import json
import os
import shutil
import site
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import wsnlib
from wsnlib.base.checks import InputError

from .. import ROOT
from ..wheel import copy_shipped_parameters

_CONFINE = Path(__file__).with_name("confine.py")
# What Python and its packages need of the system: shared libraries, time zones, the processor.
_SYSTEM = [
    *["/lib", "/lib64", "/usr/lib", "/usr/lib64", "/etc/ld.so.cache"],
    *["/etc/localtime", "/usr/share/zoneinfo"],
    *["/proc/cpuinfo", "/sys/devices/system/cpu", "/dev/urandom"],
]


def _readable() -> list[str]:
    """This Python with its packages, and what it needs of the system."""
    paths = [sys.executable, *site.getsitepackages(), *_SYSTEM]
    for prefix in sys.prefix, sys.base_prefix:
        paths += [f"{prefix}/{name}" for name in ("lib", "lib64", "pyvenv.cfg", "share/zoneinfo")]
    return paths


def _hidden() -> list[str]:
    """Where the solutions are. Even an editable installation has a copy of the notebooks."""
    return [str(ROOT), *(f"{folder}/wsnlib" for folder in site.getsitepackages())]


def python_command(home: Path, *arguments: str) -> list[str]:
    """The command that runs Python with these arguments, and lets it write only in `home`."""
    python = [sys.executable, "-I"]
    if os.environ.get("UNCONFINED") == "yes":
        return [*python, *arguments]
    paths = {"home": str(home), "readable": _readable(), "hidden": _hidden()}
    return [*python, str(_CONFINE), json.dumps(paths), "-I", *arguments]


def environment(home: Path) -> dict[str, str]:
    """All the variables that students' code gets. None of them is the lecturer's."""
    return {
        "HOME": str(home),
        "TMPDIR": str(home),
        "LANG": "C.UTF-8",
        "MPLBACKEND": "agg",  # plots open no window
        "TQDM_DISABLE": "1",
    }


@cache
def _compile_library() -> None:
    """Have numba compile wsnlib once, or else each copy would spend a student's time on that."""
    wsnlib.simulate(wsnlib.Scenario(position_bins=20), runs=1000)


def copy_library(folder: Path) -> None:
    """Put wsnlib into a folder of the sandbox, with its compiled code and without the notebooks."""
    _compile_library()
    library = folder / "wsnlib"
    ignored = shutil.ignore_patterns("notebooks", "params")
    shutil.copytree(Path(wsnlib.__file__).parent, library, ignore=ignored)
    copy_shipped_parameters(library / "params")


def require_sandbox() -> None:
    """Refuse to mark if the sandbox is wanted and does not work."""
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        command = python_command(home, "-c", "pass")
        trial = subprocess.run(command, env=environment(home), capture_output=True, text=True)
    if trial.returncode:
        cause = trial.stderr.strip().rpartition("\n")[-1]
        raise InputError(
            "marking runs the students' code in a sandbox, which needs Linux 6.2 or later and "
            f"does not work on this computer ({cause}). If you are already in a container that "
            "holds nothing of value, add UNCONFINED=yes to the command to mark without it."
        )
