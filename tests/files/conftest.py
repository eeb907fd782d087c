"""One table, read in each of the ways in which it can reach wsnlib."""

import io

import numpy as np
import pytest

from wsnlib import Scenario
from wsnlib.files.reports import ReportReader, Reports
from wsnlib.files.stream import stream_reports


@pytest.fixture
def yard(write):
    """A scenario of the sensors n1 and n2, with any further keys."""
    sensors = write("yard.csv", "id,x\nn1,0\nn2,60\n")
    return lambda **keys: Scenario(sensors=sensors, position_bins=2, **keys)


class Trickle(io.BytesIO):
    """A pipe that gives a few bytes at a time."""

    def readinto(self, buffer):
        return super().readinto(memoryview(buffer)[:5])


@pytest.fixture(params=["file", "stream", "slow stream"])
def read(request, write, yard):
    """Read a table of the yard's readings, or of its bits, as a file and as standard input."""

    def read(text, readings=True, scenario=None, **keys):
        data = text if isinstance(text, bytes) else text.encode()
        reader = ReportReader((scenario or yard(**keys)).network, readings)
        if request.param == "file":
            reports, _ = reader.read(write("r.csv", data))
            return reports
        pipe = Trickle(data) if request.param == "slow stream" else io.BytesIO(data)
        pieces = list(stream_reports(reader, io.BufferedReader(pipe)))
        labels = [label for piece in pieces for label in piece.labels]
        return Reports(labels, np.vstack([piece.bits for piece in pieces]))

    return read


@pytest.fixture
def notes(caplog, tmp_path):
    """The notes so far, without the folder, whose name holds the words of the test's name."""
    return lambda: "\n".join(caplog.messages).replace(str(tmp_path), "")
