"""A file is replaced whole, and stays the kind of file that it was."""

import os
import threading

import pytest

from wsnlib.base.disk import write_whole


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o755, 0o444])
def test_the_mode_is_kept(write, mode):
    path = write("a.txt", "old")
    path.chmod(mode)
    write_whole(path, "new")
    assert path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == mode


def test_a_new_file_has_the_usual_mode(write, tmp_path):
    write_whole(tmp_path / "new.txt", "new")
    assert (tmp_path / "new.txt").stat().st_mode == write("usual.txt", "").stat().st_mode


@pytest.mark.parametrize("target_exists", [True, False])
def test_a_link_stays_a_link(tmp_path, target_exists):
    target = tmp_path / "elsewhere/target.txt"
    target.parent.mkdir()
    if target_exists:
        target.write_text("old")
    link = tmp_path / "link.txt"
    link.symlink_to("elsewhere/target.txt")
    write_whole(link, "new")
    assert link.is_symlink() and target.read_text() == "new"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    write_whole(pipe, "new")
    reader.join(60)
    assert received == ["new"] and pipe.is_fifo()


def test_a_failure_leaves_the_old_content_and_no_draft(write, tmp_path, monkeypatch):
    path = write("a.txt", "old")

    def full_disk(*paths):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "rename", full_disk)
    with pytest.raises(ValueError, match="a.txt: cannot be written .No space left"):
        write_whole(path, "new")
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["a.txt"]
