"""The editions made from the notebooks: the hand-out and the nbgrader course."""

import json
import re
import shutil
import warnings
from contextlib import chdir
from pathlib import Path

import nbformat
import papermill
import pytest
from classroom import RIGHT_2_3, WRONG_2_3, cell_with
from traitlets.config.loader import PyFileConfigLoader

from teaching import coursework, editions
from teaching import nbgrader_course as course
from teaching.links import relinked
from wsnlib.base.checks import InputError
from wsnlib.commands import chapters

PATHS = {path.stem: path for path in chapters.notebooks()}
WITH_EXERCISES = [name for name in PATHS if editions.exercises(editions.read(PATHS[name]))]


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in editions.tags(cell)]


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_the_students_edition_has_room_for_every_answer_and_no_solution(name):
    notebook = editions.read(PATHS[name])
    text = editions.student_edition(editions.read(PATHS[name]))
    student = nbformat.reads(text, as_version=4)
    solutions = tagged(notebook, "solution")
    questions = [cell for cell in tagged(notebook, "exercise") if cell.cell_type == "markdown"]
    answers = [cell for cell in student.cells if cell.metadata.get("nbgrader", {}).get("solution")]
    assert len(answers) == len(solutions) == len(questions)
    assert not tagged(student, "solution")
    assert '"starter"' not in text
    assert not {cell.source for cell in solutions} & {cell.source for cell in student.cells}
    assert not any(cell.get("outputs") for cell in tagged(student, "exercise"))
    for exercise in editions.exercises(notebook):
        assert f"Solution {exercise.number}" in exercise.solution.source


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_checks_fail_on_the_starter_and_pass_on_the_solution(name, capsys):
    for exercise in editions.exercises(editions.read(PATHS[name])):
        if exercise.check:
            saved = "".join(output.text for output in exercise.check.outputs)
            assert f"Correct: {exercise.function} passes." in saved  # nbval holds it to that
            starter = exercise.solution.metadata.starter
            exec(
                f"from wsnlib.course.exercises import check\n{starter}\n{exercise.check.source}", {}
            )
            assert "Not yet." in capsys.readouterr().out


@pytest.mark.parametrize(("untagged", "following"), [("2.1", "2.2"), ("2.2", "2.3")])
def test_a_question_is_not_paired_with_anothers_solution(untagged, following):
    notebook = editions.read(PATHS["02_known_power"])
    solutions = {exercise.number: exercise.solution for exercise in editions.exercises(notebook)}
    solutions[untagged].metadata.tags.remove("solution")
    with pytest.raises(InputError, match=f"exercise {untagged} would get solution {following}"):
        editions.student_edition(notebook)


def test_a_last_solution_without_its_tag_is_not_handed_to_the_students():
    notebook = editions.read(PATHS["02_known_power"])
    editions.exercises(notebook)[-1].solution.metadata.tags.remove("solution")
    with pytest.raises(InputError, match="3 questions are tagged 'exercise' and 2 cells"):
        editions.student_edition(notebook)


@pytest.mark.parametrize(
    ("markdown", "expected"),
    [
        ("[Kay 1998](../docs/bibliography.md)", "[Kay 1998](bibliography.md)"),
        ("[Files](../docs/files.md#ids)", "Files (in wsnlib's repository)"),
        ("[results](../figures/paper/)", "results (in wsnlib's repository)"),
        ("[one](01_model.ipynb#a), [two](02_b.ipynb)", "[one](01_model.ipynb#a), two"),
        ("[web](https://doi.org/a.md), [up](#top)", "[web](https://doi.org/a.md), [up](#top)"),
        ("$f[k](x)$, $[0, 1](a/b)$", "$f[k](x)$, $[0, 1](a/b)$"),
    ],
)
def test_links_lead_only_to_what_students_get(markdown, expected):
    assert relinked(markdown, {"bibliography.md", "01_model.ipynb"}) == expected


def dead_links(folder):
    targets = []
    for path in [*folder.glob("*.ipynb"), *folder.glob("*.md")]:
        targets += re.findall(r"\]\((?!http)([^)#\s]+\.[a-z]+)[)#]", path.read_text("utf-8"))
    return [target for target in targets if not (folder / target).exists()]


@pytest.mark.slow
def test_a_students_own_edition_stands_alone(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    write("s.csv", "id,x,local_pf\n$a^,0,0.1\nb,0.4,0.05\nc,1,0.02\n")
    source = write("ada.yaml", "seed: 7\nruns: 1000\nsensors: s.csv")
    hand_out = Path(shutil.move(coursework.write_coursework(str(source)), "hand-out"))
    Path("s.csv").unlink()

    assert {path.name for path in PATHS.values()} < {path.name for path in hand_out.iterdir()}
    (wheel,) = hand_out.glob("*.whl")
    assert f'pip install "{wheel.name}[lab]"' in (hand_out / "README.md").read_text("utf-8")
    releases = list(Path("build/nbgrader-ada/release").iterdir())
    for folder in [hand_out, *releases]:
        assert "Handing in" in (folder / "README.md").read_text("utf-8")
        assert dead_links(folder) == []
    for folder in releases:
        released = nbformat.read(folder / f"{folder.name}.ipynb", 4)
        assert "seed = 7" in tagged(released, "injected-parameters")[0].source
        assert "import mark" not in json.dumps(released)
        for exercise in editions.exercises(editions.read(PATHS[folder.name])):
            answer = cell_with(released, exercise.grade_id("answer"))
            last_line = exercise.solution.source.splitlines()[-1]
            assert last_line not in answer.source

    name = "03_unknown_power.ipynb"
    executed = papermill.execute_notebook(hand_out / name, None, cwd=hand_out, progress_bar=False)
    assert "seed = 7" in tagged(executed, "injected-parameters")[0].source
    assert "image/png" in json.dumps(executed.cells)


def test_an_old_course_is_pointed_at_this_clone_and_keeps_its_settings(tmp_path, write):
    own = "\n\nconfigure(get_config(), seconds=120)\n"
    config = write(
        "nbgrader_config.py", f"from wsnlib.course.nbgrader_course import configure{own}"
    )
    for _ in range(2):
        course.write_course(tmp_path, {}, None, {})
    assert config.read_text().count("sys.path") == 1
    assert PyFileConfigLoader(str(config)).load_config().Execute.timeout == 120


def test_two_parameter_files_of_one_name_share_no_course(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(coursework, "committed", dict)  # no notebooks, which is quick
    monkeypatch.setattr(coursework, "build_wheel", print)
    for year in "2025", "2026":
        Path(year).mkdir()
        Path(year, "ada.yaml").write_text(f"seed: {year}")
    shutil.move(coursework.write_coursework("2025/ada.yaml"), "hand-out")
    with pytest.raises(InputError, match="nbgrader-ada was made from"):
        coursework.write_coursework("2026/ada.yaml")


def test_a_hand_out_holds_no_python_file(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    write("s.csv", "x\n0\n0.4\n1\n")
    write("r.py", "def ones(scenario, bits):\n    return bits.sum(axis=1)")
    source = str(write("mine.yaml", "snr_db: 5\nsensors: s.csv\nextra_rules: {Ones: r.py:ones}"))
    with pytest.raises(InputError, match="extra_rules names a Python file"):
        coursework.write_coursework(source)


@pytest.mark.slow
def test_nbgrader_marks_as_make_marks_does(tmp_path):
    name = "02_known_power"
    source = editions.read(PATHS[name])
    kept = {"exercise", "solution", "parameters", "setup"}
    source.cells = [cell for cell in source.cells if kept & set(editions.tags(cell))]
    course.write_course(tmp_path, {name: source}, None, {})
    grader = course.api(tmp_path)
    answers = {"right": RIGHT_2_3, "wrong": WRONG_2_3}
    points = {}
    for student, answer in answers.items():
        notebook = nbformat.read(tmp_path / "release" / name / f"{name}.ipynb", 4)
        cell_with(notebook, "answer_2_3").source = answer
        cell_with(notebook, "answer_2_1").outputs = [
            nbformat.v4.new_output("stream", text="the corner wins"),
            nbformat.v4.new_output(
                "display_data", {"text/html": "<script>", "text/plain": "table"}
            ),
        ]
        home = tmp_path / "submitted" / student / name
        home.mkdir(parents=True)
        nbformat.write(notebook, home / f"{name}.ipynb")
        with chdir(tmp_path), warnings.catch_warnings(action="ignore"):  # on nbgrader's database
            assert grader.autograde(name, student)["success"]
        with grader.gradebook as gradebook:
            points[student] = gradebook.find_grade("test_2_3", name, name, student).auto_score
    assert points == {"right": 3, "wrong": 0}
    marked = tmp_path / "autograded" / "wrong" / name / f"{name}.ipynb"
    assert "The prior masses have not been used." in marked.read_text("utf-8")
    printed, shown = cell_with(nbformat.read(marked, 4), "answer_2_1").outputs
    assert printed.text == "the corner wins"
    assert shown.data == {"text/plain": "table"}
