"""What a student's code can reach. It is tried on files and servers that these tests make."""

import os
import site
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from classroom import HAS_SANDBOX, in_folder

from teaching.marking import sandbox
from teaching.marking.__main__ import main
from teaching.marking.interpreter import Files, fresh_interpreter

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not HAS_SANDBOX, reason="the sandbox needs Linux 6.2 or later"),
]


@pytest.fixture(scope="module")
def lecturer(tmp_path_factory):
    """A lecturer's folder, with a private file and two hand-ins."""
    files = {"private.txt": b"private", "ada/data.txt": b"mine", "bob/a.ipynb": b"{}"}
    return in_folder(tmp_path_factory.mktemp("lecturer"), files)


@pytest.fixture(scope="module")
def run(lecturer):
    """Runs a cell of Ada's, and returns its exception."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LECTURERS_VARIABLE", "private")
        patch.delenv("UNCONFINED", raising=False)
        with fresh_interpreter(Files(lecturer / "ada")) as interpreter:
            yield lambda code: interpreter.run(f"import os, shutil, socket\n{code}", 60)


def test_a_student_works_on_a_copy_of_her_own_files(run, lecturer):
    assert run("assert open('data.txt').read() == 'mine'") is None
    assert run("os.mkdir('a'); shutil.copy2('data.txt', 'a/b'); os.rename('a/b', 'c')") is None
    assert run("os.remove('data.txt'); __import__('tempfile').mkstemp()") is None
    assert [path.name for path in (lecturer / "ada").iterdir()] == ["data.txt"]


@pytest.mark.parametrize(
    "code",
    [
        "open('{}/private.txt')",
        "os.listdir('{}')",
        "open('{}/bob/a.ipynb', 'w')",
        "os.truncate('{}/bob/a.ipynb', 0)",
        "os.remove('{}/bob/a.ipynb')",
        "open('{}/new.txt', 'w')",
        "os.symlink('{}/private.txt', 'link'); open('link')",
    ],
)
def test_no_other_file_can_be_read_or_written(code, run, lecturer):
    assert run(code.format(lecturer)).kind == "PermissionError"
    assert (lecturer / "bob" / "a.ipynb").read_bytes() == b"{}"


def test_nor_can_its_mode_or_date_be_changed(run, lecturer):
    path = lecturer / "bob" / "a.ipynb"
    before = path.stat()
    assert run(f"os.chmod('{path}', 0); os.utime('{path}', (0, 0))") is None
    assert (path.stat().st_mode, path.stat().st_mtime) == (before.st_mode, before.st_mtime)


def test_the_lecturers_variables_are_not_passed_on(run):
    assert run("os.environ['LECTURERS_VARIABLE']").kind == "KeyError"


def test_the_solutions_cannot_be_read(run, root):
    paths = [root / "notebooks/01_model.ipynb", root / "teaching/problems.py"]
    paths += [f"{folder}/wsnlib/notebooks/01_model.ipynb" for folder in site.getsitepackages()]
    for path in filter(os.path.exists, paths):
        assert run(f"open('{path}')").kind == "PermissionError"
    assert run("from wsnlib.study import params; assert not params.notebooks()") is None


@pytest.mark.parametrize(
    ("family", "kind"),
    [("AF_INET", "SOCK_STREAM"), ("AF_INET", "SOCK_DGRAM"), ("AF_UNIX", "SOCK_DGRAM")],
)
def test_there_is_no_network(family, kind, run, lecturer):
    with socket.socket(getattr(socket, family), getattr(socket, kind)) as server:
        server.bind(("127.0.0.1", 0) if family == "AF_INET" else str(lecturer / "server"))
        if kind == "SOCK_STREAM":
            server.listen()
        code = (
            f"with socket.socket(socket.{family}, socket.{kind}) as client: "
            f"client.connect({server.getsockname()!r})"
        )
        exec(code)  # outside the sandbox it works
        assert run(code).kind == "PermissionError"


def test_no_other_program_can_be_stopped(run):
    with ExitStack() as stack:
        command = [sys.executable, "-c", "import sys; sys.stdin.read()"]
        other = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
        assert run(f"os.kill({other.pid}, 15)").kind == "PermissionError"
    assert other.returncode == 0


def test_without_a_sandbox_marking_is_refused_unless_it_is_waived(
    tmp_path, write, monkeypatch, capsys
):
    monkeypatch.setattr(sandbox, "_CONFINE", write("confine.py", "raise OSError('no Landlock')"))
    monkeypatch.delenv("UNCONFINED", raising=False)
    handed_in = in_folder(tmp_path / "class", {"ada.pdf": b"%PDF"})
    assert main([str(handed_in)]) == 2
    message = capsys.readouterr().err
    assert "no Landlock" in message and "UNCONFINED=yes" in message
    assert not (handed_in / "marks.csv").exists()

    monkeypatch.setenv("UNCONFINED", "yes")
    assert main([str(handed_in)]) == 0
    with fresh_interpreter(Files(handed_in)) as interpreter:
        assert interpreter.run(f"open('{handed_in}/marks.csv').close()", 60) is None
