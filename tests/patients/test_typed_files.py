"""What workbooks and statistical packages know of a cell beyond its value."""

import struct
import zipfile
from datetime import date, datetime

import odf.opendocument
import odf.table
import odf.text
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from helpers import TRIAL, derived, outcomes

from trialcore import InputError, analyze, compare

HEADER = ["id", "arm", "death_day", "free_days"]


def xlsx(path, cell):
    book = openpyxl.Workbook()
    for row in (HEADER, ["a", "New", cell, 0], ["b", "Usual", None, 9]):
        book.active.append(row)
    book.save(path)


def xlsx_with_saved_results(path, cell, result=0):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["a", "New", None, 0])
        sheet.write_formula(1, 2, cell, None, result)


def xls(path, cell):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Patients")
    for column, (name, value) in enumerate(zip(HEADER, ["a", "New", None, 0], strict=True)):
        sheet.write(0, column, name)
        sheet.row(1).set_cell_error(column, cell) if value is None else sheet.write(1, column, value)
    book.save(path)


def ods(path, cell):
    book, table = odf.opendocument.OpenDocumentSpreadsheet(), odf.table.Table(name="Patients")
    for values in (HEADER, ["a", "New", None, "0"]):
        table.addElement(row := odf.table.TableRow())
        for value in values:
            row.addElement(each := odf.table.TableCell(**{"valuetype": "string"} if value else {"formula": "of:=A1"}))
            if value or cell[0] == "#":
                each.addElement(odf.text.P(text=value or cell))
            if not value and cell[0] == "#":  # as LibreOffice writes an error
                each.setAttribute("stringvalue", "")
                each.setAttrNS(
                    "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0", "value-type", "error"
                )
    book.spreadsheet.addElement(table)
    book.write(str(path))


def xlsb(path, cell):
    def record(kind, content=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 1, 0, 3)) + record(145)
    for row, values in enumerate((HEADER, ["a", "New", None, "0"])):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        for column, value in enumerate(values):
            sheet += record(6 if value else 3, struct.pack("<2I", column, 0) + (text(value) if value else b"\x17"))
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
        listed = record(156, struct.pack("<2I", 0, 1) + text("rId1") + text("Patients"))
        book.writestr("xl/workbook.bin", record(131) + listed + record(144) + record(157) + record(132))
        for name, target in (
            ("xl/_rels/workbook.bin.rels", "worksheets/sheet1.bin"),
            ("_rels/.rels", "xl/workbook.bin"),
        ):
            kind = "worksheet" if name[0] == "x" else "officeDocument"
            link = f'Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}"'
            book.writestr(name, f'<Relationships><Relationship {link} Target="{target}"/></Relationships>')


@pytest.mark.parametrize(
    ("write", "cell"),
    [
        (xlsx, "#REF!"),
        (xlsx, "#N/A"),
        (xlsx, "=A1"),
        (xlsx_with_saved_results, "=A1"),
        (xls, "#DIV/0!"),
        (ods, "#NAME?"),
        (ods, "=A1"),
        (xlsb, "#REF!"),
    ],
)
def test_a_cell_that_is_no_value_is_no_blank(tmp_path, write, cell):
    write(tmp_path / "book", cell)
    with pytest.raises(InputError) as caught:
        derived(tmp_path / "book")
    assert f"row 2, column 'death_day': '{cell}' is not a value" in str(caught.value)


def test_a_saved_result_is_read_and_an_error_can_be_declared_or_left_unread(tmp_path):
    xlsx_with_saved_results(tmp_path / "p.xlsx", "=2+4", 6)
    assert list(derived(tmp_path / "p.xlsx")[0].death_day) == [6]
    xlsx(tmp_path / "p.xlsx", "#N/A")
    assert outcomes(derived(tmp_path / "p.xlsx", values={"death_day": {"#N/A": "blank"}})[0]) == [0, 9]
    assert compare(tmp_path / "p.xlsx", "arm", "New", "free_days").losses == 1


def test_errors_in_every_file_that_is_read(tmp_path):
    patients = pd.DataFrame({"id": [1, 2], "arm": ["New", "Usual"], "died": "no", "free_days": 3})
    pd.DataFrame({"id": [1], "start": 0, "end": "#REF!", "hours": "#NUM!"}).to_excel(
        file := tmp_path / "e.xlsx", engine="openpyxl"
    )
    with pytest.raises(InputError, match="column 'end': '#REF!'"):
        derived(patients, file, times="days")
    with pytest.raises(InputError, match="column 'hours': '#NUM!'"):
        analyze(TRIAL, patients, visits=file, looks_held=[])
    patients.assign(site=["A", "#REF!"]).to_excel(file, engine="openpyxl")
    with pytest.raises(InputError, match="column 'site': '#REF!'"):
        compare(file, "arm", "New", "free_days", "site")


def test_a_workbooks_midnight_is_told_from_its_date_by_the_format(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "arm", "randomized", "death", "free_days"])
    for row, entered in enumerate([datetime(2021, 3, 1), date(2021, 3, 1), datetime(2021, 3, 1, 7)]):
        book.active.append([row, "New", entered, datetime(2021, 3, 29, 6), 0])
    book.save(tmp_path / "p.xlsx")
    assert outcomes(derived(tmp_path / "p.xlsx")[0]) == [0, "dead", "dead"]


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels_and_declared_missing_values(tmp_path, kind):
    code = "a" if kind == "dta" else 97
    table = pd.DataFrame({"id": [1, 2, 3, 4], "arm": [2, 1, 2, 1], "died": [1, 2, 1, 1], "free_days": [20, 0, 5, code]})
    table["death_day"], table["relief"] = [None, 3, code, None], [3, 1, 2, 1]
    labels = {"arm": {1: "Usual", 2: "New"}, "died": {1: "No", 2: "Yes"}, "relief": {1: "much", 2: "some", 3: "little"}}
    coded = dict.fromkeys(["free_days", "death_day"], [code])  # noqa: RUF024
    declared = {"missing_user_values" if kind == "dta" else "missing_ranges": coded}
    getattr(pyreadstat, f"write_{kind}")(table, file := tmp_path / "p", variable_value_labels=labels, **declared)
    listing, _ = derived(file, unknown="leave_out")
    assert (list(listing.arm), outcomes(listing)) == (["New", "Usual"] * 2, [20, "dead", 5, "left out"])
    assert derived(file, unknown="leave_out", values={"died": {2: "yes"}})[0].equals(listing)
    by_code, by_word = (
        compare(file, "arm", 2, "relief"),
        compare(file, "arm", "New", "relief", levels="little,some,much"),
    )
    assert (by_code.wins, by_word.losses) == (4, 4)
    assert "1 for much, 2 for some, 3 for little" in by_code.notes[0]


def test_a_label_that_is_not_understood_is_not_read_by_its_code(tmp_path):
    table = pd.DataFrame({"id": [1, 2], "arm": "New", "died": [0, 1], "free_days": [0, 9]})
    pyreadstat.write_sav(table, tmp_path / "p.sav", variable_value_labels={"died": {0: "Décédé", 1: "Vivant"}})
    with pytest.raises(InputError, match=r"(?s)'Vivant' is not yes or no.*values: \{died: \{Décédé"):
        derived(tmp_path / "p.sav")


def test_a_parquet_index_is_a_column_and_lists_do_no_harm(tmp_path):
    table = pd.DataFrame({"id": [2**60, 2**60 + 1], "arm": "New", "died": [False, True], "free_days": [7, None]})
    table.assign(extra=[[1], [2, 3]]).set_index("id").to_parquet(tmp_path / "p.parquet")
    assert outcomes(derived(tmp_path / "p.parquet")[0]) == [7, "dead"]


@pytest.mark.parametrize("name", ["p.dta", "p.sav", "p.parquet"])
def test_a_broken_file_names_its_format(tmp_path, name):
    (tmp_path / name).write_bytes(b"junk" * 100)
    with pytest.raises(InputError, match=r"not readable as a (Stata|SPSS|Parquet) file"):
        derived(tmp_path / name)
