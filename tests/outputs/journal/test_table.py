import csv
import io
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.outputs.clips import read_table
from vidsep import OutputError
from vidsep.outputs.journal.record import record_of
from vidsep.outputs.journal.table import EventTable
from vidsep.tracking.events import Event

ZONES = ["Tür", "a,b"]


def record(number):
    event = Event(1.5, 4.0, 15, 39, 144, 20, (0, 0, 1, 1), 1.0, set(ZONES))
    return record_of(number, event, ZONES, 1.8e9)


def written(path, *numbers):
    for number in numbers:
        EventTable(path).append(record(number))
    return path.read_bytes()


def resaved(data, delimiter=",", newline="\r\n", encoding="utf-8", decimal=".", change=list):
    rows = [
        change([cell.replace(".", decimal) if cell[1:2] == "." else cell for cell in row])
        for row in csv.reader(data.decode().splitlines())
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return text.getvalue().encode(encoding)


def test_format_1_is_kept(tmp_path):
    header, row = written(tmp_path / "events.csv", 1).decode().splitlines()
    assert header == (
        "event,start,end,duration,first_frame,last_frame,peak_area,clip,still,zones,"
        "start_time,end_time"
    )
    assert row.startswith(
        '1,1.500000,4.000000,2.500000,15,39,144,clips/0001.mp4,clips/0001.jpg,"Tür;a,b",2027-01-1'
    )


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a"])
def test_a_zone_s_name_is_no_formula(tmp_path, name):
    EventTable(path := tmp_path / "events.csv").append(record(1) | {"zones": [name, name]})
    assert read_table(path)[0]["zones"] == f"'{name};'{name}"


def test_a_table_cut_anywhere_keeps_its_whole_rows_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    path = tmp_path / "events.csv"
    whole = written(path, 1, 2)
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        kept = max(whole[: length + 1].count(b"\n") - 1, 0)
        table = EventTable(path)
        assert table.last_event == kept
        for number in range(kept + 1, 4):
            table.append(record(number))
        assert path.read_bytes().startswith(whole) and len(read_table(path)) == 3


@given(
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
    st.sampled_from([list, lambda row: row[::-1], lambda row: [*row[1:-1], row[0], ""]]),
)
def test_new_rows_are_written_as_a_spreadsheet_saved_the_old(
    tmp_path_factory, marks, newline, encoding, change
):
    path = tmp_path_factory.mktemp("resaved") / "events.csv"
    form = (marks[0], newline, encoding, marks[1], change)
    two, three = written(path, 1, 2), written(path, 3)
    table = EventTable(path)
    path.write_bytes(resaved(two, *form))  # while the watch goes on
    assert EventTable(path).last_event == 2
    table.append(record(3))
    assert path.read_bytes() == resaved(three, *form)


def test_a_title_a_note_and_another_order_are_kept(tmp_path):
    path = tmp_path / "events.csv"
    header, first, second = written(path, 1, 7).splitlines(keepends=True)
    path.write_bytes(edited := b"sep=,\nYard\n\n" + header + second + first + b"\nseen by me")
    assert EventTable(path).last_event == 7
    assert written(path, 8).startswith(edited + b"\n8,1.5")


def test_a_table_that_is_moved_away_is_begun_again(tmp_path):
    table = EventTable(path := tmp_path / "events.csv")
    table.append(record(1))
    path.rename(tmp_path / "monday.csv")
    table.append(record(2))
    assert [row["event"] for row in read_table(path)] == ["2"]


@pytest.mark.parametrize("data", [b"event,start,end\n1,2,3\n", b"PK\3\4\0\xff", b"my notes"])
def test_another_file_is_refused_and_kept(tmp_path, data):
    (path := tmp_path / "events.csv").write_bytes(data)
    with pytest.raises(OutputError, match="is not a table of `vidsep watch`"):
        EventTable(path)
    assert path.read_bytes() == data


def test_a_row_that_fills_the_disk_is_taken_back(tmp_path):
    resource = pytest.importorskip("resource")
    before = written(path := tmp_path / "events.csv", 1)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OutputError, match="cannot be written"):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 20, limits[1]))
            written(path, 2)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before
