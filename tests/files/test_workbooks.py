"""Cells of a workbook that look empty to calamine, though they are not."""

import tracemalloc
import zipfile

import openpyxl
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from wsnlib import Scenario
from wsnlib.spec.inputs import report_array

ODS = """<office:document-content
    xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
    xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
    xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"
    xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
><office:body><office:spreadsheet><table:table table:name="Sheet"
><table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row
>{}</table:table></office:spreadsheet></office:body></office:document-content>"""
COVERED = object()  # a cell that is merged with the one above it


def ods_cell(value, height):
    if value is COVERED:
        return "<table:covered-table-cell/>"
    text = str(value)
    if text.startswith("="):
        return f'<table:table-cell table:formula="of:{text}"/>'
    if text.startswith("#"):
        kind = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
        kind += ' calcext:value-type="error"'
    elif isinstance(value, str):
        kind = 'office:value-type="string"'
    else:
        kind = f'office:value-type="float" office:value="{value}"'
    span = f'table:number-rows-spanned="{height}"' if height > 1 else ""
    return f"<table:table-cell {kind} {span}><text:p>{text}</text:p></table:table-cell>"


def height_of(rows, row, column):
    height = 1
    while row + height < len(rows) and rows[row + height][column] is COVERED:
        height += 1
    return height


def save_ods(path, rows):
    xml = ""
    for row, values in enumerate(rows):
        cells = [ods_cell(value, height_of(rows, row, n)) for n, value in enumerate(values)]
        margin = '<table:table-cell table:number-columns-repeated="2"/>'
        xml += f"<table:table-row>{margin}{''.join(cells)}</table:table-row>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", ODS.format(xml))


def save_xlsx(path, rows):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Table")
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if value is not COVERED:
                cell = sheet.cell(row + 3, column + 3, value)
                last = cell.offset(row=height_of(rows, row, column) - 1)
                if last is not cell:
                    sheet.merge_cells(f"{cell.coordinate}:{last.coordinate}")
    book.save(path)


@pytest.fixture(params=["xlsx", "ods"])
def workbook(request, tmp_path):
    """Save rows as a table that begins in the cell C3."""

    def workbook(*rows):
        path = tmp_path / f"book.{request.param}"
        save = save_xlsx if request.param == "xlsx" else save_ods
        save(path, rows)
        return path

    return workbook


FLAWS = [
    ("#DIV/0!", "holds the error '#DIV/0!'"),
    ("#REF!", "holds the error '#REF!'"),
    ("#NAME?", "holds the error '#NAME"),
    ("=1/5", "this formula was never computed"),
]


@pytest.mark.parametrize(("cell", "message"), FLAWS)
@pytest.mark.parametrize("column", range(3))
def test_a_flaw_among_the_sensors_is_refused(workbook, cell, message, column):
    last = ["n2", 60, 0.2]
    last[column] = cell
    with pytest.raises(ValueError, match=f"row 5, column {column + 1} .*{message}"):
        Scenario(sensors=workbook(["id", "x", "local_pf"], ["n1", 0, 0.2], last))


@pytest.mark.parametrize(("cell", "message"), FLAWS)
@pytest.mark.parametrize(
    "rows",
    [
        [["time", "n1", "n2"], [1, 83, 110], [2, 107, None]],
        [["time", "n1", "n2"], [1, None, None], [2, 107, 97]],
        [["time", "n1", "n2"], [1, 83, 110], [None, 107, 97]],
        [["time", "sensor", "cpm"], [1, "n1", 83], [1, "n2", None]],
        [["time", "sensor", "cpm"], [1, "n1", 83], [None, "n2", 110]],
    ],
)
def test_a_flaw_among_the_reports_is_refused(workbook, yard, rows, cell, message):
    path = workbook(*([value or cell for value in row] for row in rows))
    with pytest.raises(ValueError, match=message):
        report_array(yard().network, "quiet", path, readings=True)


def test_a_flaw_in_the_header_is_refused(workbook):
    with pytest.raises(ValueError, match="row 3, column 2.*holds a spreadsheet's error"):
        Scenario(sensors=workbook(["x", "#REF!"], [0, 0.2]))


def test_a_flaw_in_an_unused_column_does_no_harm(workbook, notes):
    path = workbook(["id", "x", "cost"], ["n1", 0, "#DIV/0!"], ["n2", 60, "=1/5"])
    assert Scenario(sensors=path).positions.tolist() == [[0], [60]]
    assert not notes()


def test_an_error_may_be_declared_missing(workbook, yard):
    path = workbook(["n1", "n2"], [83, "#DIV/0!"])
    values = report_array(yard(missing="#DIV/0!").network, "quiet", path, readings=True)
    assert_array_equal(values, [[83, nan]])


def test_not_available_is_empty(workbook):
    path = workbook(["x", "local_pf"], [0, 0.2], [60, "#N/A"])
    assert Scenario(sensors=path).local_pf == (0.2, 0.05)


def test_a_merged_range_holds_its_value_throughout(workbook):
    path = workbook(["x", "local_pf"], [0, 0.2], [30, COVERED], [60, 0.1])
    assert Scenario(sensors=path).local_pf == (0.2, 0.2, 0.1)


def test_a_name_that_is_merged_with_the_row_above_it(workbook):
    path = workbook(["position", "local_pf"], ["x", COVERED], [0, 0.2], [60, 0.1])
    assert Scenario(sensors=path).local_pf == (0.2, 0.1)


def test_merged_times_in_a_log(workbook, yard):
    path = workbook(["time", "sensor", "value"], [1, "n1", 83], [COVERED, "n2", 110])
    assert report_array(yard().network, "quiet", path, readings=True).tolist() == [[83, 110]]


def with_stored_value(path, value):
    """Give the one formula a value, as the program that saved it would."""
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in files.items():
            before, formula_end, after = xml.partition("</f>")
            if formula_end:
                xml = f"{before}</f><v>{value}</v>{after[after.index('</c>') :]}"
            archive.writestr(name, xml)
    return path


def test_a_formula_is_read_by_its_value_unless_that_only_stands_in(tmp_path):
    path = tmp_path / "book.xlsx"
    save_xlsx(path, [["x", "bit_error"], [0, "=1/5"]])
    assert Scenario(sensors=with_stored_value(path, 0.2)).bit_error == (0.2,)
    with pytest.raises(ValueError, match="never computed"):
        Scenario(sensors=with_stored_value(path, 0))


def test_the_empty_margin_of_a_sheet_is_not_filled_in(tmp_path):
    book = openpyxl.Workbook()
    for line, cell in enumerate(["x", 3, "far"], 20_000):
        book.active.cell(line, 1000, cell)
    book.save(tmp_path / "s.xlsx")
    tracemalloc.start()
    with pytest.raises(ValueError, match="row 20002, column 1"):
        Scenario(sensors=tmp_path / "s.xlsx")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10**8  # the margin has twenty million cells, of eight bytes each
