"""Tables with two meanings are refused, until a key or an edit settles them."""

import re

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from wsnlib import Scenario
from wsnlib.files.delimited import regular_rest
from wsnlib.files.reports import ReportReader
from wsnlib.files.sources import read_table


@pytest.fixture
def read_file(write, yard):
    def read_file(text, readings=False, **keys):
        return ReportReader(yard(**keys).network, readings).read(write("r.csv", text))[0]

    return read_file


def table(*rows):
    return "time,n1,n2\n" + "".join(f"{time},{row}\n" for time, row in enumerate(rows))


@pytest.mark.parametrize("mark", ["-", "–", ".", ""])
def test_a_dash_or_a_blank_among_ones(read_file, mark):
    text = table(f"1,{mark}", *[f"{mark},{mark}"] * 5)
    with pytest.raises(ValueError, match="row 2, column 3.*0 or no report.*missing"):
        read_file(text)
    assert_array_equal(read_file(text, missing=mark).bits[0], [1, nan])


@pytest.mark.parametrize("row", ["-,0", ",0", ","])
def test_hidden_zeros_of_one_sensor_or_in_a_stream(read, row):
    with pytest.raises(ValueError, match="0 or no report"):
        read(table(row.replace(",", "1,").lstrip("-"), *[row] * 12), readings=False)


def test_a_dash_is_no_report_where_it_cannot_be_zero(read_file):
    assert_array_equal(read_file(table("0,-", "1,0")).bits, [[0, nan], [1, 0]])
    assert_array_equal(read_file(table("83,-", "91,99"), True).bits, [[83, nan], [91, 99]])
    for rows, readings in (["1,-", "3,2"], True), (["0,-", "0,-", "1,-", "0,1"], False):
        with pytest.raises(ValueError, match="0 or no report"):
            read_file(table(*rows), readings)


@pytest.mark.parametrize("header", ["time,left,right", "when,left,right", "time,10cm,20cm"])
def test_columns_that_match_no_id(read, write, header):
    text = f"{header}\n08:00,83,110\n"
    with pytest.raises(ValueError, match="id_column: row"):
        read(text, scenario=Scenario(sensors=[[0], [1]]))
    for sensors in [[0], [1]], write("s.csv", "x\n0\n1\n"):
        by_order = Scenario(sensors=sensors, id_column="row")
        assert read(text, scenario=by_order).bits.tolist() == [[83, 110]]


@pytest.mark.parametrize("row", ["mast,1,1", "start,0,1", "mast 2,1,1", ",1,1", "start,NA,NA"])
@pytest.mark.parametrize("time", ["08:00", "1"])
def test_a_heading_or_a_snapshot(read_file, row, time):
    with pytest.raises(ValueError, match="row 2, column 1.*a heading or a snapshot"):
        read_file(f"time,n1,n2\n{row}\n{time},0,1\n")
    assert read_file(f"time,n1,n2\nheading,1,1\n{time},0,1\n").labels == [time]


def test_a_heading_above_times_of_an_unknown_form(read):
    with pytest.raises(ValueError, match="'mast' is no time"):
        read("time,n1,n2\nmast,1,1\nt1,0,1\nt2,0,1\n")


@pytest.mark.parametrize(
    "rows",
    [
        "mast 2,1,1\n08:00,0,1\n08:01,0,1\n",
        "08:00,0,1\nmast,1,1\n08:01,0,1\n",
        "08:00,0,1\n08:01,0,1\nSumme,0,1\n",
        "08:00,0,1\n08:01,0,1\nитого,0,1\n",
        "08:00,0,1\n08:01,0,1\n,0,2\n",
        "1,0,1\n2,0,1\n,0,2\n",
    ],
)
def test_a_row_without_a_time_anywhere_among_times(read, rows):
    with pytest.raises(ValueError, match="heading|summary"):
        read("time,n1,n2\n" + rows)


@pytest.mark.parametrize(
    "text",
    [
        "time,n1,n2\n2024,1,1\n08:00,0,1\n",
        "time,n1,n2\n08:00,0,1\n,1,1\n",
        "sensor,08:00,any\nn1,0,1\nn2,1,1\n",
    ],
)
def test_other_headings_and_summaries(read_file, text):
    with pytest.raises(ValueError, match="is no time"):
        read_file(text)


def test_a_heading_in_a_table_with_a_row_per_sensor(read_file):
    text = "sensor,mast,08:00\nn1,1,0\nn2,1,1\n"
    with pytest.raises(ValueError, match=r"row 1, column 2 \(mast\).*a heading or a snapshot"):
        read_file(text)
    assert read_file(text.replace("mast", "height")).bits.tolist() == [[0, 1]]


def test_numbers_that_are_no_bits_are_no_units(read):
    with pytest.raises(ValueError, match="row 2, column 1.*not a bit"):
        read("n1,n2\n2,5\n0,1\n", readings=False)


@pytest.mark.parametrize(
    ("cells", "position"), [("S", (-33.5, 151.2)), ("South", (-33.5, 151.2)), ("W", (33.5, -151.2))]
)
def test_a_hemisphere_under_another_name(write, cells, position):
    text = f"lat,lon,side\n33.5,151.2,{cells}\n33.6,151.2,{cells}\n"
    with pytest.raises(ValueError, match=r"\(side\).*name it 'hemisphere'"):
        Scenario(sensors=write("s.csv", text))
    renamed = write("s.csv", text.replace("side", "hemisphere"))
    assert Scenario(sensors=renamed).sensors.coordinates[0] == position


@pytest.mark.parametrize(
    "column",
    [
        "sign,-",
        "lat_sign,-1",
        "半球,南",
        "halfrond,Z",
        "eo,O",
        "south,TRUE",
        "k,Southern Hemisphere",
    ],
)
def test_signs_and_foreign_words_may_be_hemispheres(write, column):
    name, cell = column.split(",")
    with pytest.raises(ValueError, match="may give the hemisphere"):
        Scenario(sensors=write("s.csv", f"lat,lon,{name}\n33.5,70,{cell}\n33.6,70,{cell}\n"))


def test_dashes_and_basements_are_no_signs(write):
    path = write("s.csv", "lat,lon,note,floor\n33.5,70,-,-1\n33.6,70,-,-1\n")
    assert Scenario(sensors=path).sensors.coordinates[0] == (33.5, 70)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("noise_level", "noise_variance"),
        ("Rauschvarianz", "noise_variance"),
        ("σ²", "noise_variance"),
        ("FAR", "local_pf"),
        ("error_rate", "bit_error"),
    ],
)
def test_a_column_that_may_be_a_setting(write, name, key):
    with pytest.raises(ValueError, match=f"column 2.*name it '{key}'"):
        Scenario(sensors=write("s.csv", f"x,{name}\n0,0.2\n"))
    beside_the_setting = write("s.csv", f"x,{name},{key}\n0,0.2,0.1\n")
    assert getattr(Scenario(sensors=beside_the_setting), key) == (0.1,)


def test_the_ways_that_sensors_face_are_no_hemispheres(write):
    path = write("s.csv", "lat,lon,facing\n48.1,16.1,S\n48.2,16.1,NW\n48.2,16.2,S\n48.1,16.2,E\n")
    assert Scenario(sensors=path).sensors.coordinates[0] == (48.1, 16.1)


def test_a_column_of_different_units(write):
    with pytest.raises(ValueError, match="differ in their unit"):
        Scenario(sensors=write("s.csv", "x,unit\n500,m\n1,km\n"))
    with pytest.raises(ValueError, match="mix the units"):
        Scenario(sensors=write("s.csv", "x (m),y (furlongs)\n500,1\n"))


@pytest.mark.parametrize("readings", [False, True])
@pytest.mark.parametrize("words", [["pm25", "rh"], ["a", "b", "c"]])
def test_quantities_that_take_turns(read_file, words, readings):
    rows = [
        f"{time},{sensor},{words[time % len(words)]},{int(time % len(words) > 0)}\n"
        for time in range(30)
        for sensor in ("n1", "n2")
    ]
    text = "time,sensor,Was,value\n" + "".join(rows[:20] + rows[21:])
    with pytest.raises(ValueError, match="reports both.*value_column"):
        read_file(text, readings)
    assert np.nansum(read_file(text, readings, value_column=words[0]).bits) == 0


def log_with(name, words):
    """A log in which each time has one of these words, and the reading 80 plus that time."""
    rows = [
        f"{time},{sensor},{word},{80 + time}\n"
        for time, word in enumerate(words.split())
        for sensor in ("n1", "n2")
    ]
    return f"time,sensor,{name},value\n" + "".join(rows)


@pytest.mark.parametrize(
    ("name", "words", "choice", "readings"),
    [
        ("Was", "CO CO CO NO NO NO", "CO", [80, 81, 82]),
        ("channel", "1 1 1 2 2 2", "channel=1", [80, 81, 82]),
        ("k", "881 622 881 622 881 622", "k=881", [80, 82, 84]),
    ],
)
def test_quantities_in_blocks_or_under_numbers(read, name, words, choice, readings):
    with pytest.raises(ValueError, match=f"reports both.*value_column.*'{choice}'"):
        read(log_with(name, words))
    assert read(log_with(name, words), value_column=choice).bits[:, 0].tolist() == readings


@pytest.mark.parametrize("name", ["firmware", "status", "Tag"])
def test_circumstances_that_change_once_are_no_quantities(read, name):
    assert len(read(log_with(name, "a a a b b b")).labels) == 6


def test_blocks_of_readings_at_one_level_may_be_two_quantities(read):
    text = re.sub(r",8[135]\n", ",70\n", log_with("Was", "Ozon Ozon Ozon Staub Staub Staub"))
    with pytest.raises(ValueError, match="both 'Ozon' and 'Staub'"):
        read(text)


def test_quantities_that_take_uneven_turns(read):
    with pytest.raises(ValueError, match="both 'Staub' and 'Feuchte'"):
        read(log_with("Was", "Staub Staub Feuchte " * 7))


def test_known_quantities_in_any_order(read):
    with pytest.raises(ValueError, match="both 'pm25' and 'rh'"):
        read(log_with("Was", "pm25 pm25 rh pm25 rh rh"))
    with pytest.raises(ValueError, match="both 'NO2' and 'O3'"):
        read("time,Was,n1,n2\n1,NO2,83,85\n2,NO2,84,85\n3,O3,83,86\n")


def test_a_hemisphere_in_a_foreign_name(write):
    path = write("s.csv", "Latitude (Sul),Longitude (Oeste)\n33.5,70\n33.6,70\n")
    assert Scenario(sensors=path).sensors.coordinates[0] == (-33.5, -70)
    with pytest.raises(ValueError, match="this name may give the hemisphere"):
        Scenario(sensors=write("s.csv", "Latitud (S),Longitud (O)\n33.5,70\n33.6,70\n"))


def test_positions_in_two_utm_zones(write):
    text = "easting,northing,zone\n699990,5400000,32U\n300010,5400050,33U\n"
    with pytest.raises(ValueError, match="different UTM zones"):
        Scenario(sensors=write("s.csv", text))
    assert len(Scenario(sensors=write("s.csv", "x,y,zone\n0,0,1\n60,45,2\n")).positions) == 2


def test_a_minus_after_its_number(read, write):
    assert read("time;n1;n2\n08:00;33,5-;4-\n").bits.tolist() == [[-33.5, -4]]
    path = write("s.csv", "lat,lon\n33.5-,70\n33.6-,70\n")
    assert Scenario(sensors=path).sensors.coordinates[0] == (-33.5, 70)


@pytest.mark.parametrize(("title", "readings"), [("Site:,north", True), ("Site A,May", False)])
def test_ids_that_are_numbers_below_a_title_as_wide(read, write, title, readings):
    site = Scenario(sensors=write("s.csv", "id,x\n101,0\n102,60\n"))
    assert read(f"{title}\n102,101\n0,1\n", readings, site).bits.tolist() == [[1, 0]]


def test_the_first_row_of_a_log_without_a_header_is_kept(read):
    assert read("a,n1,5\na,n2,6\nb,n1,7\nb,n2,8\n").bits.tolist() == [[5, 6], [7, 8]]


def test_a_sensor_above_the_header_is_no_title(write):
    path = write("s.csv", "roof,60,5\nid,x,y\ngate,0,0\nroof,60,5\n")
    assert Scenario(sensors=path).sensors.ids == ("gate", "roof")


def test_a_date_beside_a_french_time(read):
    assert read("Date;Heure;n1;n2\n13/05/2024;08h00;5;6\n").labels == ["13/05/2024 08h00"]


def test_words_that_spell_out_the_bits_do_not_stop_an_alarm(read):
    text = log_with("Zustand", "frei frei belegt")
    text = re.sub(r",8[01]\n", ",0\n", text).replace(",82\n", ",1\n")
    assert read(text, readings=False).bits[:, 0].tolist() == [0, 0, 1]


def test_two_quantities_in_a_row_per_snapshot(read):
    rows = [f"{time},{['rh', 'pm25'][time % 2]},{time},9\n" for time in range(8)]
    text = "time,Was,n1,n2\n" + "".join(rows)
    with pytest.raises(ValueError, match="both 'rh' and 'pm25'"):
        read(text)
    assert read(text, value_column="pm25").bits[:, 0].tolist() == [1, 3, 5, 7]


def log_at(seconds):
    rows = [f"{time},{sensor},{time}\n" for time in seconds for sensor in ("n1", "n2")]
    return "time (s),sensor,value\n" + "".join(rows)


@pytest.mark.parametrize("period", [1, 30, 45])
def test_an_interval_that_is_longer_than_the_period(read, period):
    with pytest.raises(ValueError, match="interval = 60 would drop"):
        read(log_at(range(0, 30 * period, period)), interval=60)


def test_jitter_at_the_edge_of_the_intervals_is_fine(read):
    seconds = 60 * np.arange(1, 61) + np.random.default_rng(0).choice([-1, 1], 60)
    earliest = np.unique(seconds // 60, return_index=True)[1]
    assert read(log_at(seconds), interval=60).bits[:, 0].tolist() == seconds[earliest].tolist()


def test_an_hour_that_comes_twice_is_not_dropped(read_file):
    text = log_at([*range(0, 6000, 60), 5881, 5941, 6000])
    with pytest.raises(ValueError, match="returns to an earlier interval"):
        read_file(text, True, interval=60)


# Long files, whose later rows are parsed by pandas if they are regular


ROWS = [[f"t{row}", str(row % 2), str(row % 3 % 2)] for row in range(600)]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("readings", [False, True])
@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("t500,1,0", [1, 0]),
        ('"t500","1","NA"', [1, nan]),
        ("t500 ,1 ,0 ", [1, 0]),
        ("t500,offline,1.0", [nan, 1]),
        ("t500,-9999,0", [nan, 0]),
        ("\n,,\nt500,1,0", [1, 0]),
        ("# t0,1,1\nt500,1,0", [1, 0]),
        ("time,n1,n2\nunit,cpm,cpm\nt500,1,0", [1, 0]),
        ("t500,1", "row 503, column 3.*2 cells"),
        ("t500,1,0,1", "row 503, column 4.*4 cells"),
        ("t500,1,ERR", "row 503, column 3.*'ERR'"),
    ],
)
def test_a_row_far_down_is_read_like_any_other(read_file, separator, readings, row, expected):
    lines = ["time,n1,n2", "unit,cpm,cpm", *map(",".join, ROWS)]
    lines[502] = row
    text = "\n".join(lines).replace(",", separator) + "\n"
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            read_file(text, readings, missing=-9999)
        return
    labels, values = read_file(text, readings, missing=-9999)
    array = np.array(ROWS)[:, 1:].astype(float)
    array[500] = expected
    assert labels == [row[0] for row in ROWS]
    assert_array_equal(values, array)


@pytest.mark.parametrize(
    "form", ["{},{},{},,", "{} , {} , {} ", "# a, remark\n{},{},{}", "\n,,\ntime,n1,n2\n{},{},{}"]
)
def test_untidy_rows_still_go_to_pandas_and_keep_their_numbers(write, yard, form):
    text = "time,n1,n2\n" + "".join(form.format(*row) + "\n" for row in ROWS)
    top = read_table(write("r.csv", text), ReportReader(yard().network).expected)
    table = top.joined(regular_rest(top)[0])
    assert table.cells.tolist() == ROWS
    lines = enumerate(text.splitlines(), 1)
    assert table.lines.tolist() == [number for number, line in lines if re.match(r"t\d", line)]


@pytest.mark.parametrize(
    ("separator", "last", "message"),
    [(";", "9;1.200;950", "thousands"), (",", "Total,5,5", "summary"), (",", "9,1.2k,5", "unit")],
)
def test_doubts_far_down(read_file, separator, last, message):
    text = table(*["950,870"] * 500).replace(",", separator) + last + "\n"
    with pytest.raises(ValueError, match=f"row 502.*{message}"):
        read_file(text, True)


def test_two_rows_of_one_time_far_down_are_no_copies(read_file):
    rows = [f"{60 * time},83,85\n" for time in range(300)]
    rows += [f"{60 * time},83,85\n{60 * time},40,41\n" for time in range(300, 600)]
    with pytest.raises(ValueError, match="would drop 300 of the 900"):
        read_file("time,n1,n2\n" + "".join(rows), True, interval=60)


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("300,n2,-9999", [nan, nan]),
        ("300,n2,7.5", [nan, 7.5]),
        ("300,n2,<7", [nan, 7]),
        ("299,n3,7.5", [299, 299]),
    ],
)
def test_a_row_far_down_in_a_log(read_file, last, expected):
    _, values = read_file(f"{log_at(range(300))}{last}\n", True, missing=-9999)
    assert values[:300, 1].tolist() == list(range(300))
    assert_array_equal(values[-1], expected)
