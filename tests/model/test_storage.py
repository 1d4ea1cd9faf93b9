import io
import zipfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.stage import Clip, texture, write_video
from vidsep.core.errors import InputError, OutputError
from vidsep.core.pixels import BT601, BT709, PixelFormat, white_of
from vidsep.core.progress import silent
from vidsep.core.settings import Settings
from vidsep.model.alignment import Aligner
from vidsep.model.storage import adapted, load_model, save_model
from vidsep.pipeline.entry import fit_source

FORMAT_1 = Path(__file__).parent / "format-1" / "model.npz"
WIDTH, HEIGHT = 48, 32


def lit_clip():
    """What the stored model was fitted on: a lamp comes on at the left."""
    clip = Clip(40, texture(HEIGHT, WIDTH, contrast=14))
    clip.frames[20:] *= np.linspace(1.35, 1, WIDTH, dtype=np.float32)[:, None]
    return clip


def fitted(source):
    return fit_source(source, Settings(jobs=1), silent).latest_model()


def picture_of(model):
    format = model.grid.format
    image = format.to_float_image(model.planes(model.plate_right, np.dtype(np.float32)))
    return image * 255 / white_of(format.dtype)


@pytest.fixture(scope="module")
def model():
    return fitted(lit_clip().pixels())


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "model.npz"


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_model(path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    return message


@pytest.mark.parametrize("kind", ["rgb", "grey", "16 bits", "floats", "video"])
def test_a_model_comes_back_as_it_was(kind, tmp_path):
    frames = lit_clip().pixels()
    sources = {
        "rgb": frames,
        "grey": frames[..., 1],
        "16 bits": frames[..., 1] * np.uint16(12) + 900,
        "floats": frames * np.float32(1e-4) - 3,
    }
    model = fitted(sources[kind] if kind in sources else write_video(tmp_path / "a.mp4", frames))
    save_model(model, tmp_path / "model.npz")
    back = adapted(load_model(tmp_path / "model.npz"), model.grid.format, "model.npz")
    assert back.grid == model.grid and len(back.cell_left) > 1
    np.testing.assert_allclose(back.cell_left, model.cell_left, atol=0.04)
    np.testing.assert_array_equal(back.plate_right, model.plate_right)
    for field in fields(model.noise):
        ours, theirs = (np.float32(getattr(one.noise, field.name)) for one in (back, model))
        np.testing.assert_allclose(ours, theirs, atol=0.15, rtol=0.01, err_msg=field.name)


def test_shake_and_ignored_cells_are_kept(model, scratch):
    usable = model.usable.copy()
    usable[:3, :5] = False
    aligner = Aligner(model.cell_left[0, 0], usable)
    save_model(replace(model, usable=usable, aligner=aligner), scratch)
    back = load_model(scratch)
    np.testing.assert_array_equal(back.usable, usable)
    motion = back.aligner.find(np.roll(model.cell_left[0, 0], 2, axis=1))
    np.testing.assert_allclose(motion @ [24, 16, 1], [26, 16], atol=0.3)


def test_a_file_of_format_1_explains_both_of_its_lights():
    model = adapted(load_model(FORMAT_1), PixelFormat(WIDTH, HEIGHT, "rgb", np.uint8), "")
    for frame in lit_clip().frames[[0, -1]]:
        view = model.view(model.grid.format.from_image(frame), model.plate_right)
        background = np.dstack(view.background(np.dtype(np.float32)))
        assert np.abs(background - frame).mean() < 1.5
    assert 1 < np.median(model.noise.pixel_sigma) < 4


def test_every_array_is_documented_and_none_has_gone(model, scratch):
    save_model(model, scratch)
    manual = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text(encoding="utf-8")
    with np.load(scratch) as new, np.load(FORMAT_1) as old:
        assert set(old) <= set(new)
        assert [name for name in new if f"`{name}`" not in manual] == []


@given(
    kind=st.sampled_from(["grey", "rgb", "yuv"]),
    bits=st.sampled_from([8, 10, 16]),
    step=st.sampled_from([(1, 1), (1, 2), (2, 2)]),
    full_range=st.booleans(),
    matrix=st.sampled_from([BT601, BT709]),
)
def test_a_model_shows_one_picture_in_any_format(model, kind, bits, step, full_range, matrix):
    yuv = {"chroma_step": step, "bits": bits, "full_range": full_range, "matrix": matrix}
    dtype = np.uint8 if bits == 8 else np.uint16
    format = PixelFormat(WIDTH, HEIGHT, kind, dtype, **(yuv if kind == "yuv" else {}))
    other, expected = adapted(model, format, ""), picture_of(model)
    back = picture_of(adapted(other, model.grid.format, ""))
    if kind == "grey":
        expected, back = expected @ [0.299, 0.587, 0.114], back[..., 0]
    assert other.grid.format == format
    assert np.abs(picture_of(other) - expected).mean() < 0.8
    assert np.abs(back - expected).mean() < 0.8


def test_another_size_or_floats_cannot_be_fitted(model):
    with pytest.raises(InputError, match=r"^m.npz: .* 48x32 footage, but this is 64x32$"):
        adapted(model, PixelFormat(64, 32, "rgb", np.uint8), "m.npz")
    with pytest.raises(InputError, match=r"^m.npz: .* uint8 footage, but this is float32"):
        adapted(model, PixelFormat(WIDTH, HEIGHT, "rgb", np.float32), "m.npz")


def rewritten(path, **changed):
    with np.load(FORMAT_1) as stored:
        arrays = dict(stored) | changed
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})
    return path


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"format": 2, "luma": None}, "format 2.*upgrade"),
        ({"format": None}, "not a saved model"),
        ({"format": "one"}, "format does not hold numbers"),
        ({"light": None}, "lacks the array light"),
        ({"light": np.ones(9)}, "light has the wrong shape"),
        ({"luma": np.zeros((0, 0, 0))}, "luma has the wrong shape"),
        ({"noise_pixel": np.full((HEIGHT, WIDTH), np.nan)}, "noise_pixel holds values"),
        ({"noise_luma": np.full((HEIGHT, WIDTH), 1e300)}, "noise_luma holds values"),
        ({"level": 0}, "level holds values"),
        ({"cell": 1.5}, "cell is not a whole number"),
        ({"chroma": np.array([{}], object)}, "chroma cannot be read"),
        ({"dtype": "O"}, "dtype is none of"),
        ({"sensor_range": [9, 1]}, "ranges is empty"),
        ({"ignored": np.ones((HEIGHT, WIDTH))}, "ignores the whole picture"),
        ({"luma": np.zeros((999, HEIGHT, WIDTH), np.uint8)}, "luma has the wrong shape"),
    ],
)
def test_what_is_wrong_with_a_file_is_named(changed, cause, scratch):
    with pytest.raises(InputError, match=cause):
        load_model(rewritten(scratch, **changed))
    assert refusal(scratch)


@pytest.mark.parametrize("rank", [33, 34, 39])
def test_a_model_of_many_lights_opens_whole_and_is_saved_for_any_release(rank, scratch):
    rng = np.random.default_rng(rank)
    with np.load(FORMAT_1) as stored:
        arrays = {name: stored[name] for name in ("luma", "chroma", "light")}
    for name, stack in arrays.items():
        added = rng.normal(0, 0.7, (rank - len(stack), *stack.shape[1:]))
        arrays[name] = np.concatenate([stack, added])
    model = load_model(rewritten(scratch, **arrays))
    assert len(model.plate_right) == rank
    save_model(model, scratch)
    again = load_model(scratch)
    assert len(again.plate_right) == 33
    assert np.abs(picture_of(again) - picture_of(model)).max() < 0.5
    assert np.abs(again.cell_left[1] - model.cell_left[1]).max() < 0.1  # the lamp


def test_an_array_that_claims_terabytes(scratch):
    header = io.BytesIO()
    shape = {"descr": "<f4", "fortran_order": False, "shape": (9, 10**7, 10**7)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(rewritten(scratch, luma=None), "a") as archive:
        archive.writestr("luma.npy", header.getvalue())
    assert "luma is too large" in refusal(scratch)


def test_what_is_no_model_at_all(tmp_path):
    np.save(tmp_path / "array.npy", np.zeros(3))
    assert "not a saved model" in refusal(tmp_path / "array.npy")
    assert "No such file" in refusal(tmp_path / "missing.npz")
    assert "not a file" in refusal(tmp_path)


@given(st.floats(0, 0.9999))
def test_a_file_cut_anywhere_is_refused(scratch, share):
    whole = FORMAT_1.read_bytes()
    scratch.write_bytes(whole[: int(share * len(whole))])
    assert "cut short" in refusal(scratch)


@given(st.floats(0, 0.9999), st.integers(1, 255))
def test_a_changed_byte_is_noticed_or_harmless(scratch, share, flipped):
    content = bytearray(FORMAT_1.read_bytes())
    content[int(share * len(content))] ^= flipped
    scratch.write_bytes(content)
    try:
        model = load_model(scratch)
    except InputError:
        assert refusal(scratch)
    else:
        np.testing.assert_array_equal(model.cell_left, load_model(FORMAT_1).cell_left)


def test_maps_on_cells_of_another_size_are_resampled(scratch):
    with np.load(FORMAT_1) as stored:
        maps = {n: a[..., ::2, ::2] for n, a in stored.items() if n.startswith(("noise", "speck"))}
    model = load_model(rewritten(scratch, cell=2, ignored=np.zeros((16, 24), bool), **maps))
    np.testing.assert_allclose(model.noise.sigma, load_model(FORMAT_1).noise.sigma, rtol=0.25)


def test_a_failed_save_leaves_the_earlier_file_and_no_other(model, tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    (tmp_path / "model.npz").write_bytes(b"earlier")
    monkeypatch.setattr(np, "savez_compressed", full_disk)
    with pytest.raises(OutputError, match=r"model.npz: cannot write: No space"):
        save_model(model, tmp_path / "model.npz")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]
