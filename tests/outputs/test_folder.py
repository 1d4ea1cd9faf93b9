"""The output folder's promises, tested with results whose files hold a word."""

import shutil

import pytest

from tests.outputs.clips import contents
from vidsep import OutputError
from vidsep.outputs.folder import swap
from vidsep.outputs.folder.claim import claim, recover
from vidsep.outputs.report import files_of, read_report

FILES = {"plate": "background.png", "foreground": "foreground.mp4", "masks": "masks/"}


def save(out, word, outputs=("plate", "masks"), frames=range(3), inputs=(), **options):
    report = {
        "format": 1,
        "input": {"name": word},
        "first_frame": frames.start,
        "frames": len(frames),
        "files": [FILES[name] for name in outputs],
    }
    with claim(out, outputs, inputs, **{"overwrite": False} | options) as folder:
        for name in files_of(report) - {"report.json"}:
            (folder.staging / name).parent.mkdir(exist_ok=True)
            (folder.staging / name).write_text(word)
        folder.finish(report)


def words(out):
    return {name: data.decode() for name, data in contents(out).items() if name != "report.json"}


def test_an_earlier_result_is_refused_even_if_no_output_collides(tmp_path):
    save(tmp_path, "old")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match=r"earlier result.*--overwrite"):
        save(tmp_path, "new", ("foreground",))
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["background.png", "masks/000001.png", "report.json"])
def test_a_users_file_of_the_same_name_is_refused_before_the_work(tmp_path, name):
    (tmp_path / "masks").mkdir()
    (tmp_path / name).write_text("mine")
    with (
        pytest.raises(OutputError, match="already exists"),
        claim(tmp_path, ("plate", "masks"), (), overwrite=False),
    ):
        pytest.fail("the work began")
    assert contents(tmp_path) == {name: b"mine"}


def test_overwrite_removes_stale_outputs_and_keeps_the_users_files(tmp_path):
    save(tmp_path, "old", ("plate", "foreground", "masks"), range(5))
    mine = dict.fromkeys(["notes.txt", "masks/a.png", "masks/000099.png", "compare.mp4"], "mine")
    for name in mine:
        (tmp_path / name).write_text("mine")
    save(tmp_path, "new", frames=range(1, 3), overwrite=True)
    new = dict.fromkeys(["background.png", "masks/000001.png", "masks/000002.png"], "new")
    assert words(tmp_path) == mine | new


def test_a_stale_folder_of_masks_goes_whole(tmp_path):
    save(tmp_path, "old")
    save(tmp_path, "new", ("plate",), overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["background.png", "report.json"]


def test_renewing_replaces_the_earlier_result_but_no_other_file(tmp_path):
    save(tmp_path, "old", ("plate",))
    (tmp_path / "foreground.mp4").write_text("mine")
    with pytest.raises(OutputError, match=r"foreground\.mp4: already exists"):
        save(tmp_path, "new", ("foreground",), renew=True)
    save(tmp_path, "new", ("plate",), renew=True)
    assert words(tmp_path) == {"background.png": "new", "foreground.mp4": "mine"}


def test_a_report_cannot_claim_files_that_vidsep_never_writes(tmp_path):
    out = tmp_path / "out"
    save(out, "old", ("plate",))
    for path in (tmp_path / "a.txt", out / "a.txt"):
        path.write_text("mine")
    report = out / "report.json"
    report.write_text(report.read_text().replace('"background.png"', '"../a.txt", "a.txt"'))
    save(out, "new", ("plate",), overwrite=True)
    assert (tmp_path / "a.txt").read_text() == (out / "a.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["background.png", "masks/000001.png", "masks", "."])
@pytest.mark.parametrize("linked", [False, True])
def test_an_input_is_never_replaced(tmp_path, name, linked):
    out = tmp_path / "out"
    save(out, "old")
    before, given = contents(out), out / name
    if linked:
        given = tmp_path / "link"
        given.symlink_to(out / name)
    with pytest.raises(OutputError, match="input"):
        save(out, "new", inputs=[given], overwrite=True)
    assert contents(out) == before


def test_a_stale_output_stays_when_it_is_the_input(tmp_path):
    save(tmp_path, "old", ("foreground",))
    save(tmp_path, "new", ("plate",), inputs=[tmp_path / "foreground.mp4"], overwrite=True)
    assert words(tmp_path) == {"background.png": "new", "foreground.mp4": "old"}


def test_a_link_is_replaced_and_not_written_through(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "photo.png").write_text("mine")
    (tmp_path / "out/background.png").symlink_to(tmp_path / "photo.png")
    save(tmp_path / "out", "new", ("plate",), overwrite=True)
    assert words(tmp_path / "out") == {"background.png": "new"}
    assert (tmp_path / "photo.png").read_text() == "mine"


@pytest.mark.parametrize("out", ["file", "file/below", "has-file", "has-folder"])
def test_things_in_the_way_are_refused(tmp_path, out):
    (tmp_path / "has-folder/background.png").mkdir(parents=True)
    (tmp_path / "has-file").mkdir()
    for name in ("file", "has-file/masks", "has-folder/background.png/a"):
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(OutputError, match=out):
        save(tmp_path / out, "new", overwrite=True)
    assert contents(tmp_path) == before


def test_a_failed_run_removes_the_folders_it_made(tmp_path):
    with pytest.raises(KeyboardInterrupt), claim(tmp_path / "a/b", ("plate",), (), overwrite=False):
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_a_second_run_is_refused_and_leaves_the_first_alone(tmp_path):
    with claim(tmp_path, ("plate",), (), overwrite=True) as first:
        (first.staging / "background.png").write_text("first")
        for _ in range(2):
            with pytest.raises(OutputError, match="another vidsep run"):
                save(tmp_path, "second", overwrite=True)
        assert (first.staging / "background.png").read_text() == "first"


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("users_file", [False, True])
def test_a_stop_at_any_move_of_the_exchange_is_undone(tmp_path, monkeypatch, earlier, users_file):
    out = tmp_path / "out"
    out.mkdir()
    if earlier:
        save(out, "old", ("plate", "foreground", "masks"), range(4))
    if users_file:
        (out / "masks").mkdir(exist_ok=True)
        (out / "masks/notes.txt").write_text("mine")
    before, move, killed = contents(out), swap._move, []

    def move_until_stopped(source, target):
        nonlocal moves_left
        moves_left -= 1
        if moves_left == -1:  # keep the folder as a kill would leave it, then press Ctrl-C
            killed.append(shutil.copytree(out, tmp_path / f"killed-{len(killed)}"))
            raise KeyboardInterrupt
        move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(swap, "_move", move_until_stopped)
        while True:
            moves_left = len(killed)
            try:
                save(out, "new", overwrite=earlier)
                break
            except KeyboardInterrupt:
                assert contents(out) == before

    assert len(killed) >= 3
    for folder in killed:
        if read_report(folder):
            assert before.items() <= contents(folder).items()
        recovered = shutil.copytree(folder, folder.with_suffix(".recovered"))
        recover(recovered)
        assert contents(recovered) == before
        save(folder, "new", overwrite=earlier)
        assert contents(folder) == contents(out)
