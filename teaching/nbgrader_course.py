"""The nbgrader course: an assignment for each notebook that has a function to write."""

import logging
import os
import re
import sys
from contextlib import chdir
from os.path import commonprefix
from pathlib import Path
from typing import Any

import nbformat
from nbconvert.preprocessors import Preprocessor
from traitlets import Bool
from traitlets.config import Config

from wsnlib.base.checks import InputError
from wsnlib.base.disk import write_whole
from wsnlib.course.exercises import PASSED

from . import ROOT, editions
from .editions import CHECK
from .hand_out import companions
from .links import without_dead_links
from .marking.examiner import Verdict, examine, hidden_test
from .marking.interpreter import Files
from .marking.model_chapters import current_chapters, recognise, recorded_chapters
from .marking.sandbox import require_sandbox
from .marking.student_notebook import PICTURE_TYPES, Cell, cells_of
from .marking.written_answers import is_attempted

# The course may be copied anywhere, so its configuration says where the clone is.
_IMPORT = f"""import sys

sys.path.insert(0, {str(ROOT)!r})  # the clone of wsnlib
from teaching.nbgrader_course import configure"""
_CONFIG = f"{_IMPORT}\n\nconfigure(get_config())  # noqa: F821\n"
_ANY_IMPORT = re.compile(  # those lines as another clone, or another version, wrote them
    r"^(import sys\n\nsys\.path\.insert\(.*\n)?from (wsnlib|teaching)[\w.]* import configure$",
    re.MULTILINE,
)
_LOG_TAIL = 300  # characters of nbgrader's log, which ends with the cause


def is_test(cell: Any) -> bool:
    """Whether nbgrader gives this cell its points by machine."""
    grading = cell.metadata.get("nbgrader", {})
    return bool(grading.get("grade") and not grading.get("solution"))


def _with_solution_region(starter: str, solution: str) -> str:
    """Code that runs as the solution, and is the starter once nbgrader has cut out the region.

    def posterior(llr, mass):       the lines that starter and solution share
        ### BEGIN SOLUTION
        return ...                  the rest of the solution
        ### END SOLUTION
        ...                         the rest of the starter, which is never reached

    If the two do not begin the same function, the whole solution follows the whole starter.
    """
    starter_lines = starter.splitlines()
    solution_lines = re.sub(r"\A# Solution.*\n", "", solution).splitlines()
    shared = len(commonprefix([starter_lines, solution_lines]))
    if starter.startswith("def ") and shared and solution_lines[-1].startswith(" "):
        region = ["    ### BEGIN SOLUTION", *solution_lines[shared:], "    ### END SOLUTION"]
        return "\n".join(starter_lines[:shared] + region + starter_lines[shared:])
    return "\n".join([*starter_lines, "### BEGIN SOLUTION", *solution_lines, "### END SOLUTION"])


def source_edition(
    notebook: Any, keys: dict[str, Any] | None = None, given: set[str] | None = None
) -> Any:
    """A notebook with nbgrader's solution regions and hidden tests."""
    notebook = editions.with_keys(editions.with_points(notebook), keys)
    for exercise in editions.exercises(notebook):
        starter = editions.open_for_answer(exercise.solution)
        if exercise.solution.cell_type == "code":
            exercise.solution.source = _with_solution_region(starter, exercise.solution.source)
        if exercise.function:
            test = hidden_test(exercise.function)
            exercise.check.source += f"\n### BEGIN HIDDEN TESTS\n{test}\n### END HIDDEN TESTS"
    return nbformat.from_dict(without_dead_links(notebook, given))


def _as_students_see_it(cell: Cell) -> Cell:
    """A test cell without its hidden part: the call of `check`, or nothing."""
    call = CHECK.match(cell.source)
    return cell._replace(source=call[0] if call else "")


def _output(verdict: Verdict) -> Any:
    """nbgrader gives a test cell its points unless there is an error among its outputs."""
    if verdict.passed:
        return nbformat.v4.new_output("stream", name="stdout", text=f"{PASSED}\n")
    return nbformat.v4.new_output(
        "error", ename="WrongAnswer", evalue=verdict.reason, traceback=[verdict.reason]
    )


def _keep_text_and_pictures(output: Any) -> None:
    """The grader's browser shows a student's saved outputs, so none may hold HTML or a script."""
    if "data" in output:
        text = output.data.get("text/markdown") or output.data.get("text/plain", "")
        pictures = {kind: output.data[kind] for kind in PICTURE_TYPES if kind in output.data}
        output.data = nbformat.from_dict({"text/plain": text, **pictures})


def _untouched_functions(cells: list[Cell]) -> set[str | None]:
    """The functions for which the student has written nothing."""
    return {
        exercise.function
        for chapter in recognise(cells, "", current_chapters() + recorded_chapters())
        for exercise in chapter.exercises
        if not is_attempted(cells, exercise)
    }


class Examine(Preprocessor):
    """Takes the place of nbgrader's run of a notebook, so that it marks as `make marks` does."""

    enabled = Bool(True)

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        folder = Path(resources["metadata"]["path"])  # this student's copy of the assignment
        require_sandbox()
        seconds = self.config.Execute.timeout
        cells = [
            _as_students_see_it(cell) if is_test(stored) else cell
            for cell, stored in zip(cells_of(nb), nb.cells, strict=True)
        ]
        untouched = _untouched_functions(cells)
        for stored in nb.cells:
            for output in stored.get("outputs", []):
                _keep_text_and_pictures(output)
            if is_test(stored) and stored.cell_type == "code":
                call = CHECK.match(stored.source)
                function = call["function"] if call else ""
                # The hidden test is all that follows the call of `check`.
                test = stored.source[call.end() :] if call else stored.source
                verdict = examine(
                    cells,
                    function,
                    Files(folder),
                    seconds,
                    test.strip() or None,
                    attempted=function not in untouched,
                )
                stored.outputs = [_output(verdict)]
        return nb, resources


def configure(config: Any, seconds: int = 60) -> Any:
    """nbgrader's settings for this course. A cell that takes longer is interrupted."""
    config.CourseDirectory.course_id = "wsnlib"
    config.ClearSolutions.code_stub = {"python": "# Your code here"}
    config.Execute.timeout = seconds
    # These are nbgrader's own steps, less the one that would erase what students saw when they ran
    # their "predict, then run" cells.
    config.Autograde.sanitize_preprocessors = [
        "nbgrader.preprocessors.DeduplicateIds",
        "nbgrader.preprocessors.OverwriteKernelspec",
        "nbgrader.preprocessors.OverwriteCells",
        "nbgrader.preprocessors.CheckCellMetadata",
    ]
    config.Autograde.autograde_preprocessors = [
        f"{__name__}.Examine",
        "nbgrader.preprocessors.SaveAutoGrades",
        "nbgrader.preprocessors.AssignLatePenalties",
        "nbgrader.preprocessors.CheckCellMetadata",
    ]
    return config


def api(folder: Path) -> Any:
    """nbgrader, for the course in this folder."""
    from nbgrader.apps import NbGraderAPI

    # nbgrader runs `alembic`, which lies beside Python, even if the environment is not activated.
    tools = str(Path(sys.executable).parent)
    search_path = os.environ.get("PATH", "")
    if tools not in search_path.split(os.pathsep):
        os.environ["PATH"] = tools + os.pathsep + search_path

    config = configure(Config())
    config.CourseDirectory.root = str(folder.resolve())
    logging.disable(logging.WARNING)  # it looks for an exchange, which we do not use
    try:
        return NbGraderAPI(config=config, log_level="ERROR")
    finally:
        logging.disable(logging.NOTSET)


def _write_config(path: Path) -> None:
    """Point the configuration at this clone, and keep whatever the lecturer has added to it."""
    text = path.read_text("utf-8") if path.exists() else _CONFIG
    write_whole(path, _ANY_IMPORT.sub(lambda _: _IMPORT, text))


def write_course(
    folder: Path, notebooks: dict[str, Any], keys: dict[str, Any] | None, data: dict[str, bytes]
) -> None:
    """Write source/, release/ and the gradebook, keeping any grades."""
    folder.mkdir(parents=True, exist_ok=True)
    _write_config(folder / "nbgrader_config.py")
    grader = api(folder)
    files = companions(data)

    for name, notebook in notebooks.items():
        source = source_edition(notebook, keys, given={f"{name}.ipynb", *files})
        if not any(map(is_test, source.cells)):
            continue
        home = folder / "source" / name
        home.mkdir(parents=True, exist_ok=True)
        write_whole(home / f"{name}.ipynb", nbformat.writes(source))
        for file_name, content in files.items():
            write_whole(home / file_name, content)
        with chdir(folder):
            report = grader.generate_assignment(name)
        if not report["success"]:
            raise InputError(f"nbgrader refused {name}: {report['log'].strip()[-_LOG_TAIL:]}")
