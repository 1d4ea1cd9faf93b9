from hypothesis import given, settings
from hypothesis import strategies as st

from vidsep.outputs.cells import zones_cell, zones_in_cell

NAMES = st.lists(st.text("x2=+-@, \"'", min_size=1, max_size=4).map(str.strip).filter(bool))


@settings(max_examples=100)
@given(NAMES)
def test_zones_are_no_formulas_and_can_be_read_back(names):
    cell = zones_cell(names)
    assert not [part for part in cell.split(";") if part.startswith(tuple("=+-@"))]
    assert zones_in_cell(cell) == names


def test_ordinary_names_are_left_alone():
    assert zones_cell(["1", "left half", "a-b"]) == "1;left half;a-b"
