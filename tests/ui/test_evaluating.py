import json

import pytest
from streamlit.testing.v1 import AppTest

from tests.ui.driving import png, true_masks


def page():
    # AppTest cannot switch to a page that is a function.
    return AppTest.from_string("from vidsep.ui import evaluate_page\nevaluate_page.show()")


@pytest.fixture
def dataset(tmp_path, video):
    folder = tmp_path / "yard"
    (folder / "groundtruth").mkdir(parents=True)
    (folder / "input.mp4").write_bytes(video.read_bytes())
    for index, mask in enumerate(true_masks()):
        (folder / f"groundtruth/gt{index:06d}.png").write_bytes(png(mask.astype("uint8") * 255))
    return folder


def test_it_shows_the_table_and_the_pictures(open_tab, dataset):
    tab = open_tab(page())
    tab.set("dataset", str(dataset))
    tab.set("baselines", ["median", "MOG2"])
    tab.press("evaluate")
    table = tab.app.dataframe[0].value
    assert list(table["method"]) == ["vidsep", "median", "MOG2", "vidsep live"]
    assert table["f"][:2].min() > 0.75
    assert list(table["f"]) == [
        row["f"] for row in json.loads(tab.workspace.evaluation[2])["scores"]
    ]
    assert len(tab.app.image) == 1
    assert not tab.says_stale
    reloaded = page()
    reloaded.query_params["workspace"] = tab.app.session_state["token"]
    reloaded = open_tab(reloaded)
    assert (len(reloaded.app.dataframe), reloaded.says_stale) == (1, False)
    tab.set("sweep", [0.05])
    assert tab.says_stale
    assert len(tab.app.dataframe) == 1


def test_a_missing_folder_gives_one_line(open_tab, tmp_path):
    tab = open_tab(page())
    tab.set("dataset", str(tmp_path / "nowhere"))
    tab.press("evaluate")
    [line] = tab.errors
    assert line.startswith(f"{tmp_path / 'nowhere'}: ")


def test_it_is_off_when_other_computers_can_reach_it(open_tab, set_address, dataset):
    tab = open_tab(page())
    tab.set("dataset", str(dataset))
    set_address("0.0.0.0")
    tab.press("evaluate")
    assert tab.workspace.evaluation is None
    assert tab.app.text_input("dataset").disabled
    assert tab.app.button("evaluate").disabled
