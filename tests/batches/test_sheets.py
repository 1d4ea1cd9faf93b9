import csv
import io

from hypothesis import example, given, settings
from hypothesis import strategies as st

from vidsep.batches.sheets import write_sheet


@settings(max_examples=300)
@example("x;=2.mp4", "x;=2/")
@given(*[st.text("x2=+-@;,\t\r\n \"'", max_size=6)] * 2)
def test_no_cell_is_a_formula_wherever_the_row_is_split(tmp_path_factory, clip, folder):
    path = tmp_path_factory.getbasetemp() / "sheet.csv"
    write_sheet(path, ["clip", "folder"], [{"clip": clip, "folder": folder}])
    text = path.read_bytes().decode()
    for delimiter in ",;\t":
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
        assert not [cell for row in rows for cell in row if cell.lstrip()[:1] in tuple("=+-@")]
    _, row = csv.reader(io.StringIO(text, newline=""))
    assert [cell.replace("'", "") for cell in row] == [it.replace("'", "") for it in (clip, folder)]
