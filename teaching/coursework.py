"""The command behind `make coursework`: python -m teaching.coursework PARAMS."""

import sys
from pathlib import Path

from . import hand_out, nbgrader_course
from .publish import checked_study, committed, edition_folder, record_owner, run_command
from .wheel import build_wheel


def write_coursework(source: str) -> Path:
    """Write the hand-out and the nbgrader course, and return the hand-out's folder."""
    student = hand_out.personal(checked_study(source))
    folder = edition_folder("coursework", source)
    course_folder = edition_folder("nbgrader", source)
    hand_out.write_hand_out(folder, committed(), student)
    for stale in folder.glob("wsnlib-*.whl"):
        stale.unlink()
    build_wheel(folder)
    record_owner(folder, source)
    nbgrader_course.write_course(course_folder, committed(), student.keys, student.data)
    record_owner(course_folder, source)
    return folder


if __name__ == "__main__":
    run_command("coursework", write_coursework, sys.argv[1])
