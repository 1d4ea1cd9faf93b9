import os

from tests.outputs.clips import start, write_video
from vidsep.cli import run


def test_a_name_that_standard_output_cannot_encode_is_spelt_out(tmp_path):
    clip, environment = (
        write_video(tmp_path / "a.mp4"),
        {**os.environ, "PYTHONIOENCODING": "cp1252"},
    )
    process = start("separate", clip, "-o", tmp_path / "结果", "--save", "plate", env=environment)
    printed, problems = process.communicate()
    assert process.returncode == 0, problems
    assert r"\u7ed3\u679c" in printed
    assert (tmp_path / "结果/background.png").is_file()


def test_a_file_that_ends_too_soon_is_not_called_an_interruption(tmp_path, monkeypatch, capsys):
    def fail(*arguments, **keywords):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("vidsep.batches.batch", fail)
    assert run(["batch", "a.mp4", "-o", str(tmp_path)]) == 1
    assert capsys.readouterr().err.strip() == "Error: a file ended too soon: Ran out of input"
