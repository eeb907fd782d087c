"""Lines that are spared the checks of a file give what those checks would give."""

import io

import pytest

from wsnlib.files.reports import ReportReader
from wsnlib.files.routine import Routine
from wsnlib.files.stream import stream_reports


class Lines(io.BytesIO):
    """A pipe that gives a line at a time."""

    def readinto(self, buffer):
        line = self.readline()
        buffer[: len(line)] = line
        return len(line)


def log(minutes):
    rows = [f"08:{time:02},n{n},a,{time + n}.5\n" for time in minutes for n in (1, 2)]
    return "".join(rows)


def answers(scenario, rows):
    """Each snapshot, then any error."""
    pipe = io.BufferedReader(Lines(f"time,sensor,parameter,value\n{rows}".encode()))
    results = []
    try:
        for labels, values in stream_reports(ReportReader(scenario.network, True), pipe):
            results += zip(labels, map(str, values.tolist()), strict=True)
    except ValueError as error:
        results.append(str(error))
    return results


@pytest.mark.parametrize("keys", [{}, {"interval": 60}, {"row_order": "by_time"}])
@pytest.mark.parametrize(
    "rows",
    [
        "08:25,n1,a,7\n",
        "08:25,n1,a,NA\n08:25,n2,a,0\n",
        "08:25,n1,a,7\n08:25,n1,a,8\n",
        "08:25,n1,a,7\n08:26,n1,a,8\n08:25,n2,a,9\n",
        "08:25,n1,b,7\n",
        "08:25,n1,a,7k\n",
        "08:25,n1,a,-\n",
        '08:25,n1,a,"1,234"\n',
        "08:25,n3,a,7\n",
        "noon,n1,a,7\n",
        log([24]),
        log(range(25)),
    ],
)
def test_an_odd_row_among_routine_ones(yard, monkeypatch, rows, keys):
    text = log(range(25)) + rows + log(range(27, 30))
    quick = answers(yard(**keys), text)
    monkeypatch.setattr(Routine, "take", lambda self, row: None)
    assert quick == answers(yard(**keys), text)
    assert len(quick) > 24


def test_routine_rows_are_spared_the_checks(yard, monkeypatch):
    checked = []
    snapshots = ReportReader.snapshots

    def counted(self, table, layout):
        checked.append(len(table))
        return snapshots(self, table, layout)

    monkeypatch.setattr(ReportReader, "snapshots", counted)
    assert len(answers(yard(), log(range(60)))) == 60
    assert len(checked) < 10
