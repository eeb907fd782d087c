"""The command line: its messages, its exit codes, and what it prints."""

import csv
import io
import os
import subprocess
import sys

import pandas as pd
import pytest
from tiny_study import run

from wsnlib.study import params


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.yaml"], "absent.yaml: cannot be read"),
        (["run", "quick", "--only", "19"], "unknown notebook '19'"),
        (["run", "quick", "--only", "4.9"], "unknown figure or table '4.9'"),
        (["watch", "quick", "r.csv", "--run-length", "0"], "run_length = 0"),
        (["check", "p.yaml"], "bit_error = 0.7: it must be from 0 to 0.5"),
        (["run", "p.yaml"], "bit_error = 0.7"),
        (["run", "quick", "--out", "p.yaml"], "p.yaml"),
        (["detect", "quick", "r.csv", "--rule", "llr"], "only simulations"),
        (["detect", "quick", "r.csv", "--pf", "often"], "pf = 'often'"),
        (["detect", "quick", "r.csv"], "r.csv: cannot be read"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(capsys, write, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write("p.yaml", "bit_error: 0.7")
    code, out, err = run(capsys, *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err
    assert os.listdir() == ["p.yaml"]


def test_a_second_only_does_not_replace_the_first(capsys):
    with pytest.raises(SystemExit, match="2"):
        run(capsys, "run", "quick", "--only", "table_2", "--only", "4.4")
    assert "once for each" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_the_version_and_the_help_load_no_numerical_library(flag):
    command = [sys.executable, "-X", "importtime", "-m", "wsnlib", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "argparse" in loaded and not loaded & {"numpy", "scipy", "numba"}


def test_detect_prints_degrees_and_keeps_labels_text(capsys, write):
    write("s.csv", "id,lat,lon\na,40,-111\nb,40.01,-111.01\n")
    network = write(
        "p.yaml", "sensors: s.csv\neta: 300\npf: 1e-6"
    )  # too rare for `runs`, not for detect
    reports = write("r.csv", 'label,b,a\n=1+1,1,0\n-1.5,0,1\n@x,,\n+a,1,1\n"x;=1",0,0\n')
    code, out, _ = run(capsys, "detect", network, reports, "--pf", "0.06")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert code == 0 and '"x;=1"' in out
    assert [row["label"] for row in rows] == ["'=1+1", "-1.5", "'@x", "'+a", "x;=1"]
    assert rows[3]["present"] == "1" and float(rows[3]["p_value"]) == pytest.approx(0.05**2)
    assert float(rows[0]["latitude"]) > 40.008 and float(rows[1]["longitude"]) > -111.002
    assert (rows[2]["p_value"], rows[2]["latitude"]) == ("1", "")
    _, counted, _ = run(capsys, "detect", network, reports, "--rule", "cr", "--pf", "0.06")
    assert counted.splitlines()[1].endswith(",,")


@pytest.mark.slow
def test_a_users_values_reach_the_results(capsys, write, tmp_path, monkeypatch):
    mine = write(
        "mine.yaml", "sensors: 9\nbit_error: 0.3\nruns: 2e3\nposition_bins: 5\npower_bins: 1"
    )
    assert run(capsys, "run", mine, "--only", "6", "--out", tmp_path)[0] == 0
    table = pd.read_csv(tmp_path / "detection.csv")
    assert len(table) == 56 and set(table.bit_error) == {0.3, 0.1}
    assert table.paper.isna().all() and table.verdict.isna().all() and table.pd.max() < 0.4
    assert "printed" not in (tmp_path / "table_2.md").read_text(encoding="utf-8")
    assert params.load(tmp_path / "parameters.yaml").scenario == params.load(mine).scenario
    index = (tmp_path / "README.md").read_text("utf-8")
    assert index.index("ROCs for K = 49") < index.index("`table_3`") < index.index("`claims`")

    write("matplotlibrc", "font.size: 30\nfont.family: serif\nsavefig.bbox: tight\nlines.marker: o")
    (tmp_path / "profile_default").mkdir()
    write("profile_default/ipython_kernel_config.py", "c.InlineBackend.rc = {'font.size': 30}")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("MATPLOTLIBRC", str(tmp_path / "matplotlibrc"))
    for only, files in ("4.4", "figure_4_4.*"), ("table_3", "table_3*.*"):
        assert run(capsys, "run", mine, "--only", only, "--out", tmp_path / "one")[0] == 0
        for path in tmp_path.glob(files):
            assert (tmp_path / "one" / path.name).read_bytes() == path.read_bytes()
    assert len(list((tmp_path / "one").glob("*.*"))) == 11
    assert "Fig. 4.4" in (tmp_path / "one/README.md").read_text("utf-8")
