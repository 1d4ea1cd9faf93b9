"""A table that another program holds."""

import json
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.outputs.clips import contents, read_table
from tests.outputs.journal.recording import record
from vidsep import OutputError
from vidsep.outputs.journal import backlog
from vidsep.outputs.journal.backlog import WAITING

VISIT = [100] * 8 + [0] * 25


@contextmanager
def held(modes="wa"):
    """As by Excel on Windows, until the set that this gives is emptied."""
    refused, open_file = set(modes), Path.open

    def guarded(path, mode="r", *others, **named):
        if path.name == "events.csv" and mode[0] in refused:
            raise PermissionError(13, "Permission denied")
        return open_file(path, mode, *others, **named)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "open", guarded)
        yield refused


def numbers(out):
    return [int(row["event"]) for row in read_table(out / "events.csv")]


def test_rows_wait_and_are_added_as_soon_as_they_can_be(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(backlog, "_RETRY", 0)

    def areas(refused):
        yield from 2 * VISIT
        waiting = (tmp_path / WAITING).read_text().splitlines()
        assert [json.loads(line)["event"] for line in waiting] == [1, 2]
        refused.clear()
        yield 0
        assert numbers(tmp_path) == [1, 2] and not (tmp_path / WAITING).exists()
        yield from VISIT

    with held() as refused:
        assert len(record(tmp_path, areas(refused))) == 3
    assert numbers(tmp_path) == [1, 2, 3]
    assert caplog.text.count("events.csv: cannot be written: Permission denied. Until") == 1


@pytest.mark.parametrize("modes", ["wa", "rwa"])
def test_rows_outlast_any_number_of_runs(tmp_path, modes, caplog):
    record(tmp_path, VISIT)
    with held(modes):
        record(tmp_path, VISIT)
        for file in (tmp_path / "clips").iterdir():
            file.unlink()
        record(tmp_path, VISIT)
    assert numbers(tmp_path) == [1] and "the next run will add them" in caplog.text
    waiting = (tmp_path / WAITING).read_bytes()
    record(tmp_path, [])
    (tmp_path / WAITING).write_bytes(waiting)  # as if killed before it was removed
    record(tmp_path, VISIT)
    assert numbers(tmp_path) == [1, 2, 3, 4] and not (tmp_path / WAITING).exists()
    assert len({row["duration"] for row in read_table(tmp_path / "events.csv")}) == 1


def test_a_table_that_is_saved_as_something_else_is_kept_and_costs_no_row(tmp_path):
    def areas():
        (tmp_path / "events.csv").write_text("my notes")
        yield from 2 * VISIT

    record(tmp_path, areas())
    assert (tmp_path / "events.csv").rename(tmp_path / "notes.txt").read_text() == "my notes"
    record(tmp_path, [])
    assert numbers(tmp_path) == [1, 2]


@pytest.mark.parametrize("data", [b"notes", b"[1]", b'{"event": "a"}', b"\xff"])
def test_another_file_of_that_name_is_refused_and_kept(tmp_path, data):
    (tmp_path / WAITING).write_bytes(data)
    with pytest.raises(OutputError, match="does not hold rows of `vidsep watch`"):
        record(tmp_path, VISIT)
    assert contents(tmp_path) == {WAITING: data}
