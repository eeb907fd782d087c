"""What loggers put around their data: headings, and a last line that is cut short."""

import io

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from wsnlib import Scenario
from wsnlib.files.reports import ReportReader
from wsnlib.spec.inputs import report_array

TIMES = ["2024-05-13 08:00:00", "2024-05-13 08:01:00"]
READINGS = [[83, 110], [107, 97]]
DATA = f"{TIMES[0]},83,110\n{TIMES[1]},107,97\n"
TOA5 = (
    '"TOA5","Yard","CR1000","1","CR1000.Std.1","CPU:a.CR1","1","Min"\n'
    '"TIMESTAMP","RECORD","BattV","n1","n2"\n'
    '"TS","RN","Volts","cpm","cpm"\n'
    '"","","Min","Tot","Tot"\n'
)
TOA5_ROWS = [f'"{TIMES[0]}",0,12.6,83,110\n', f'"{TIMES[1]}",1,12.6,107,97\n']


@pytest.mark.parametrize(
    "text",
    [
        TOA5 + "".join(TOA5_ROWS),
        TOA5 + TOA5.join(TOA5_ROWS),  # two files, joined
        TOA5.replace('"n1","n2"', '"n1_Tot","n2_Tot"') + "".join(TOA5_ROWS),
        "time,n1,n2\n,cpm,cpm\n" + DATA,
        "time,n1,n2\n,cpm,cpm\n,cpm,cpm\n" + DATA,
        "time,n1,n2\n[UTC],[1/min],[-]\n" + DATA,
        "time,n1,n2\nyyyy-mm-dd hh:mm:ss,µg/m³,°C\n" + DATA,
        "time,n1,n2\ns,1/min,1/min\n" + DATA,
        "time,n1,n2\n,1/s,cpm\n" + DATA,
        "time,n1,n2\nUTC,1,1\n" + DATA,
        "time,n1,n2\nSerial,4711,4712\nUnit,cpm,cpm\n" + DATA,
        "time,n1,n2\n-----,---,---\n" + DATA,
        "time,n1,n2\n,-,-\n" + DATA,
        "```csv\ntime,n1,n2\n" + DATA + "```\n",
        "Serial,4711,4712\nExported,2024-05-14,admin\ntime,n1,n2\n" + DATA,
        "2024-05-14 09:00,export,admin\ntime,n1,n2\n" + DATA,
        "time,n1,n2\n[Data]\n" + DATA,
        "Serial,4711,\nRate,60,\nGain,2,\n\ntime,n1,n2\n,cpm,cpm\n" + DATA,
        "date time n1 n2\nyr hr cpm cpm\n" + DATA.replace(",", " "),
        f"time,sensor,value\nUTC,,cpm\n{TIMES[0]},n1,83\n{TIMES[0]},n2,110\n"
        f"{TIMES[1]},n1,107\n{TIMES[1]},n2,97\n",
    ],
)
def test_a_loggers_heading_is_no_data(read, text):
    labels, values = read(text)
    assert labels == TIMES
    assert values.tolist() == READINGS


@pytest.mark.parametrize("unit", ["cpm", "1/min"])
def test_units_below_a_header_without_times(read, unit):
    assert read(f"n1,n2\n{unit},{unit}\n83,110\n107,97\n").bits.tolist() == READINGS


@pytest.mark.parametrize("label", ["08:0", "t"])
def test_a_count_of_one_a_minute_is_no_unit(read, label):
    text = f"time,n1,n2\n{label}1,1/min,1/min\n{label}2,1/min,3/min\n"
    assert read(text).bits.tolist() == [[1, 1], [1, 3]]


@pytest.mark.parametrize(
    "text",
    [
        f"label,n1,n2,serviced\nt1,83,110,never\nt2,107,97,{TIMES[1]}\n",
    ],
)
def test_a_first_row_of_data_is_no_heading(read, text):
    labels, values = read(text)
    assert labels[1] in (TIMES[1], "t2")
    assert values.tolist() == READINGS


@pytest.mark.parametrize(
    "row",
    [
        "heading,0,1",
        "unit,1,1",
        "Height (m),1,1",
        "serial number,0,1",
        "[UTC],1,1",
        "hh:mm,1,1",
        "port,1,2",  # 2 is no bit
        "drift,0.5,1",
    ],
)
def test_a_heading_with_numbers_is_skipped(read, row):
    assert read(f"time,n1,n2\n{row}\n12:01,1,0\n", readings=False).labels == ["12:01"]


def test_a_loggers_heading_above_bits(read):
    rows = f'"{TIMES[0]}",0,12.6,0,1\n"{TIMES[1]}",1,12.6,1,"NAN"\n'
    assert_array_equal(read(TOA5 + rows, readings=False).bits, [[0, 1], [1, nan]])


def test_units_do_not_hide_the_numbers_of_sensors_without_ids(read):
    text = TOA5.replace('"n1","n2"', '"s2","s1"') + "".join(TOA5_ROWS)
    assert read(text, scenario=Scenario(sensors=[[0], [1]])).bits.tolist() == [[110, 83], [97, 107]]


@pytest.mark.parametrize("header", [0, [0, 1, 2]])
def test_a_loggers_heading_in_a_frame(yard, header):
    frame = pd.read_csv(io.StringIO(TOA5 + "".join(TOA5_ROWS)), skiprows=1, header=header)
    if header:
        frame = frame.droplevel([1, 2], axis=1)
    assert report_array(yard().network, "quiet", frame, readings=True).tolist() == READINGS


def test_a_bad_cell_does_not_pass_a_sensors_place_to_another_column(write):
    network = Scenario(sensors=[[0], [1]]).network
    path = write("r.csv", "time,left,right,battery\n1,83,110,3.6\n2,ERR,97,3.6\n")
    with pytest.raises(ValueError, match="must number them 1 to 2"):
        report_array(network, "quiet", path, readings=True)


def test_readings_that_equal_the_header_are_kept(read, write):
    scenario = Scenario(sensors=write("s.csv", "id,x\n1,0\n2,1\n3,2\n"))
    values = read("1,2,3\n4,0,2\n1,2,3\n0,1,5\n", scenario=scenario).bits
    assert values.tolist() == [[4, 0, 2], [1, 2, 3], [0, 1, 5]]
    assert len(read("1,2,3\n1,0,1\n1,2,3\n0,1,1\n", readings=False, scenario=scenario).bits) == 2


def test_a_header_of_long_numbers_may_come_again(read, write):
    scenario = Scenario(sensors=write("s.csv", "id,x\n10001,0\n10002,1\n"))
    assert (
        read("10001,10002\n83,110\n10001,10002\n107,97\n", scenario=scenario).bits.tolist()
        == READINGS
    )


def test_a_report_that_spells_the_ids_does_not_become_the_header(read, write):
    scenario = Scenario(sensors=write("s.csv", "id,x\n1,0\n2,1\n"))
    text = "t,sensor,value,status\n1,1,7,ok\n1,2,1,ok\n2,1,1,ok\n2,2,5,ok\n"
    assert read(text, scenario=scenario).bits.tolist() == [[7, 1], [1, 5]]


WHOLE = f'time,n1,n2\n"{TIMES[0]}",83 µSv,110 µSv\n"{TIMES[1]}",107 µSv,97 µSv\n'.encode()
LAST = '"2024-05-13 08:02:00",135 µSv,120 µSv'.encode()


@pytest.mark.parametrize("debris", [b"", b"\0" * 512])
def test_wherever_the_last_line_is_cut_no_wrong_reading_is_made(read, caplog, debris):
    for length in range(1, len(LAST)):
        caplog.clear()
        values = read(WHOLE + LAST[:length] + debris).bits
        if LAST[:length].endswith(b"Sv,"):  # looks just like a whole line with a gap
            assert_array_equal(values, [*READINGS, [135, nan]])
        else:
            assert values.tolist() == READINGS, LAST[:length]
            assert "row 4, is cut short" in caplog.text


def test_a_whole_last_line_needs_no_line_end(read, notes):
    assert read(WHOLE + LAST).bits.tolist() == [*READINGS, [135, 120]]
    assert not notes()


def test_a_last_number_that_may_be_cut_is_refused(read):
    with pytest.raises(ValueError, match="row 3.*9, may be cut short"):
        read("time,n1,n2\n" + DATA[:-2])


@pytest.mark.parametrize("cut", ["n1,107,2024-05-13 08:0", "n1,107,2024-0", "n1,10", "n"])
def test_the_last_line_of_a_log_is_cut(read, cut):
    text = f"sensor,value,time\nn1,83,{TIMES[0]}\nn2,110,{TIMES[0]}\n{cut}"
    assert read(text).bits.tolist() == READINGS[:1]


def test_other_short_rows_are_refused(read, write):
    with pytest.raises(ValueError, match="row 4, column 3.*2 cells"):
        read("time,n1,n2\n" + DATA + "08:02,135\n")
    with pytest.raises(ValueError, match="a quotation mark is out of place"):
        read("time,n1,n2\n" + DATA + '"08:02,135,12\n')
    with pytest.raises(ValueError, match="row 3, column 3.*2 cells"):
        Scenario(sensors=write("s.csv", "id,x,y\na,0,0\nb,1"))


@pytest.mark.parametrize(
    "data", [b'{"time": 1, "n1": 83}\n', b"PAR1\x15\0\x15\x0c\0\0", b"SQLite format 3\0\x10\0\1\1"]
)
def test_other_formats_are_told_what_to_export(write, yard, data):
    with pytest.raises(ValueError, match="; export the table as CSV"):
        ReportReader(yard().network).read(write("r.dat", data))


def test_a_word_in_any_language_may_head_the_times_of_numbered_sensors(read):
    reports = read("Zeit,1,0\n08:00,0,1\n", readings=False, scenario=Scenario(sensors=[[0], [1]]))
    assert reports.bits.tolist() == [[1, 0]]


@pytest.mark.parametrize("title", ["", "# gateway 3\n# firmware 2.1\n", "Yard\nExport of May\n"])
def test_a_log_without_a_header(read, title):
    text = title + "08:00,n1,0\n08:00,n2,1\n08:01,n1,1\n08:01,n2,1\n"
    assert read(text, readings=False).bits.tolist() == [[0, 1], [1, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "Exported,2024-05-14 09:00,admin\nZeit,sensor,motion\n08:00,n1,0\n08:00,n2,1\n",
        "Export of 14 May 2024\ntime\tn1\tn2\n05/14/2024 12:55 PM\t0\t1\n",
        "time,sensor,value\n13 May 2024 11:57,n1,0\n13 May 2024 11:57,n2,1\n",
        "     time,   n1,   n2\n    08:00,    0,    1\n",
    ],
    ids=["a dated title", "a title with numbers", "spaces in a cell", "padding"],
)
def test_one_snapshot_among_distractions(read, text):
    assert read(text, readings=False).bits.tolist() == [[0, 1]]


def test_reports_above_the_header_are_not_left_out(yard, write):
    with pytest.raises(ValueError, match="row 1: this could be a report"):
        ReportReader(yard().network, True).read(write("r.csv", f"{DATA}time,n1,n2\n{DATA}"))
