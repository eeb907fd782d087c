"""The reader gives the answers from which the ordinary files were generated."""

import io

import pytest
from numpy.testing import assert_allclose
from ordinary.generator import KINDS, ordinary_file

from wsnlib import Scenario
from wsnlib.files.order import in_time_order
from wsnlib.files.reports import ReportReader
from wsnlib.files.sensors import read_sensors
from wsnlib.files.stream import stream_reports

COUNT = 100  # files of each kind


def test_sensor_files(write):
    for number in range(COUNT):
        case = ordinary_file("sensors", number)
        sensors = read_sensors(write("s.csv", case.data), eta=50)
        assert_allclose(sensors.coordinates, case.values, err_msg=case.name)
        assert case.ids is None or sensors.ids == tuple(case.ids), case.name
        assert dict(sensors.settings).keys() == case.settings.keys(), case.name
        for key, values in sensors.settings:
            assert_allclose(values, case.settings[key], err_msg=case.name)


def network_of(case, write):
    """The site of these reports, with the keys that its user would have to give."""
    rows = [f"{name},{place}\n" for place, name in enumerate(case.ids or [])]
    positions = [[place] for place in range(len(case.values[0]))]
    sensors = write("s.csv", "id,x\n" + "".join(rows)) if rows else positions
    return Scenario(sensors=sensors, **case.keys).network


@pytest.mark.parametrize("kind", KINDS[1:])
def test_report_files(kind, write):
    for number in range(COUNT):
        case = ordinary_file(kind, number)
        network = network_of(case, write)
        reports, _ = ReportReader(network, case.holds_readings).read(write("r.csv", case.data))
        labels, values = in_time_order(reports, network.row_order, case.name)
        assert_allclose(values, case.values, err_msg=case.name)
        assert case.labels in (None, labels), case.name
        if case.can_be_streamed:
            pipe = io.BufferedReader(io.BytesIO(case.data))
            pieces = stream_reports(ReportReader(network, case.holds_readings), pipe)
            rows = [row for piece in pieces for row in piece.bits]
            assert_allclose(rows, case.values, err_msg=case.name)
