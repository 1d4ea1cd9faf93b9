import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from datetime import datetime

import av
import cv2
import numpy as np
import pytest

from tests.media.read.stream import servers
from tests.media.read.stream.servers import PASSWORD, USER, encode, http_server, jpegs, mjpeg
from tests.outputs.clips import (
    ENTERS,
    FPS,
    FRAMES,
    HEIGHT,
    LEAVES,
    VIDSEP,
    WIDTH,
    contents,
    read_table,
    read_video,
    render,
    start,
    wait_for,
)
from vidsep.cli import run
from vidsep.media.read.stream import skipping
from vidsep.pipeline import watching

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals or limits")
EMPTY, IMAGES = render(20, seed=0, moving=False)[0], render(2 * FRAMES)[0]
SCENE = np.concatenate([EMPTY, IMAGES])  # a square crosses from 3 to 5 s, and from 7 to 9 s
VISITS = [(len(EMPTY) + ENTERS + n, len(EMPTY) + LEAVES + n) for n in (0, FRAMES)]
IN_THE_SECOND_VISIT = VISITS[1][1] - 3
NEVER_SKIP = "from vidsep.media.read.stream import skipping as s; s._SKIP_LAG = s._DROP_LAG = 1e9"
DRAFT = ".vidsep-unfinished.clip"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("in") / "a clip %d.ts"
    return encode(path, SCENE, sound="aac", loud=(3.5, 4.5))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def watch(clip, out, capfd):
    def watch(*flags, source=clip):
        status = run(["watch", str(source), "-o", str(out), *map(str, flags)])
        printed = capfd.readouterr()
        return status, [json.loads(line) for line in printed.out.splitlines()], printed.err

    return watch


def spans(events):
    return [(event["first_frame"], event["last_frame"] + 1) for event in events]


def assert_is_whole(out, numbers):
    rows = read_table(out / "events.csv")
    assert [int(row["event"]) for row in rows] == numbers
    for row in rows:
        assert len(read_video(out / row["clip"])[0]) > int(row["last_frame"]) - int(
            row["first_frame"]
        )
        assert cv2.imread(str(out / row["still"])).shape == (HEIGHT, WIDTH, 3)
    assert not [name for name in contents(out) if ".vidsep" in name]


def after(code, *arguments):
    """The command, in a process that runs `code` first."""
    return [sys.executable, "-c", f"{code}; import vidsep.cli; vidsep.cli.main()", *arguments]


@contextmanager
def in_mid_event(out):
    """The command, with one event behind it, and a camera that has stalled in the next."""
    visit = mjpeg(jpegs(SCENE[:IN_THE_SECOND_VISIT]), then="stall")
    with http_server(visit, guarded=True) as server:
        url = f"http://{USER}:{PASSWORD}@{server.place}/video"
        command = after(NEVER_SKIP, "watch", url, "-o", out, "--fps", str(FPS), "--timeout", "600")
        pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, text=True, **pipes) as process:
            try:
                assert json.loads(process.stdout.readline())["event"] == 1
                wait_for((out / DRAFT).exists)
                yield process
            finally:
                process.kill()


@posix
def test_a_pipe_gives_a_line_a_row_a_clip_and_a_still_for_each_event(clip, out):
    began = time.time()
    command = [
        *VIDSEP,
        "watch",
        "-",
        "-o",
        out,
        "--zone",
        "low=0,50,96,14",
        "--zone",
        "é=0,0,40,64",
    ]
    environment = {**os.environ, "TZ": "IST-5:30"}
    done = subprocess.run(command, input=clip.read_bytes(), capture_output=True, env=environment)
    assert done.returncode == 0
    assert f"Watched 100 frames. Added 2 events to {out}" in done.stderr.decode()
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert np.abs(np.subtract(spans(events), VISITS)).max() <= 2
    assert_is_whole(out, [1, 2])
    for event, row in zip(events, read_table(out / "events.csv"), strict=True):
        assert list(event) == list(row) and event["zones"] == [row["zones"]] == ["é"]
        assert event["start"] == float(row["start"]) == event["first_frame"] / FPS
        assert event["start_time"] == row["start_time"] and row["start_time"].endswith("+05:30")
        moments = [datetime.fromisoformat(row[key]).timestamp() for key in list(row)[-2:]]
        assert began <= moments[0] - event["start"] <= time.time()
        assert moments[1] - moments[0] == pytest.approx(event["duration"], abs=0.002)
        images, times = read_video(out / event["clip"])
        padded = SCENE[event["first_frame"] - FPS : event["last_frame"] + 1 + FPS]
        assert np.abs(images - padded)[..., 1].max() < 50
        assert times == pytest.approx(np.arange(len(padded)) / FPS)
    first = out / events[0]["clip"]
    heard = np.add(servers.loud_times(first), events[0]["start"] - 1)
    assert heard == pytest.approx((3.5, 4.5), abs=0.06)
    with av.open(str(first)) as video:
        assert [stream.codec_context.name for stream in video.streams] == ["h264", "aac"]
    assert first.read_bytes().index(b"moov") < first.read_bytes().index(b"mdat")


@pytest.mark.parametrize(
    "flags", ["--region 0,44,96,20", "--ignore 0,16,96,28", "--min-duration 3", "--min-area 900"]
)
def test_flags_narrow_what_is_an_event(watch, out, flags):
    assert watch("-q", *flags.split()) == (0, [], "")
    assert_is_whole(out, [])


def test_a_saved_model_finds_what_is_there_from_the_start(watch, clip, tmp_path):
    assert run(["separate", str(clip), "-o", str(tmp_path), "--save", "model", "-q"]) == 0
    resting = encode(tmp_path / "resting.ts", [IMAGES[20]] * 20)
    assert watch(source=resting)[1] == []
    [(first, end)] = spans(watch("--model", tmp_path / "model.npz", source=resting)[1])
    assert first <= 2 and end == 20


def test_an_event_that_goes_on_is_recorded_in_parts(watch, out, monkeypatch):
    whole = spans(watch()[1])
    monkeypatch.setattr(watching, "LONGEST_EVENT", 1.15)
    parts = spans(watch()[1])
    assert parts == [part for a, b in whole for part in ((a, a + 12), (a + 12, b))]
    assert_is_whole(out, [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("pauses", [[40], [1, 40], [5, 40]])
def test_a_pause_ends_an_event_and_counts_towards_no_duration(watch, out, tmp_path, pauses):
    """An hour is lost before each of these frames. The last is in the middle of a visit."""
    steady, paused = encode(tmp_path / "steady.mkv", SCENE[:60], bf="0"), tmp_path / "paused.mkv"
    with av.open(str(steady)) as source, av.open(str(paused), "w") as target:
        stream = target.add_stream_from_template(source.streams.video[0])
        for index, packet in enumerate(list(source.demux())[:60]):
            packet.pts = packet.dts = packet.pts + 3_600_000 * sum(index >= at for at in pauses)
            packet.stream = stream
            target.mux(packet)
    earlier, later = watch(source=paused)[1]
    assert earlier["last_frame"] + 1 == later["first_frame"] == 40
    assert later["start"] - earlier["end"] == pytest.approx(3600)
    for event in (earlier, later):
        frames = event["last_frame"] + 1 - event["first_frame"]
        assert event["duration"] == pytest.approx(frames / FPS)
        assert read_video(out / event["clip"])[1][-1] < 3


def test_an_outage_ends_an_event_and_counts_towards_no_duration(watch, monkeypatch):
    def stop(handler):
        signal.raise_signal(signal.SIGTERM)
        servers.silence(handler)

    monkeypatch.setattr(skipping, "_SKIP_LAG", np.inf)
    monkeypatch.setattr(skipping, "_DROP_LAG", np.inf)
    visits = (mjpeg(jpegs(images), then="drop") for images in (SCENE[:40], SCENE[40:60]))
    with http_server(*visits, then=stop) as server:
        _, events, _ = watch("--fps", FPS, "--timeout", 600, source=f"http://{server.place}/")
    (first, split), (resumed, last) = spans(events)
    assert split == resumed == 40 and events[1]["start"] - events[0]["end"] > 0.3
    assert sum(event["duration"] for event in events) == pytest.approx((last - first) / FPS)


def test_a_new_size_is_told_and_watched_at_the_first(watch, out, tmp_path):
    larger = [cv2.resize(image, (160, 120)) for image in SCENE[:60]]
    parts = [encode(tmp_path / "a.ts", SCENE[:60]), encode(tmp_path / "b.ts", larger)]
    (joined := tmp_path / "joined.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    status, events, text = watch(source=joined)
    assert status == 0 and "now sends 160x120; watching it at 96x64" in text
    assert np.abs(np.subtract(spans(events), [(30, 50), (90, 110)])).max() <= 2
    assert_is_whole(out, [1, 2])


@posix
def test_a_stalled_pipe_has_its_open_event_written(watch, out, tmp_path):
    images = SCENE[: VISITS[0][1] - 3]
    data = encode(tmp_path / "clip", images, "yuv4mpegpipe", "rawvideo").read_bytes()
    os.mkfifo(pipe := tmp_path / "pipe")

    def write():
        with pipe.open("wb", buffering=0) as file:
            file.write(data)
            wait_for((out / "clips/0001.mp4").exists)

    threading.Thread(target=write, daemon=True).start()
    status, events, text = watch("--timeout", 1, source=pipe)
    assert status == 0 and f"{pipe}: no picture for 1 s; waiting" in text
    assert np.abs(np.subtract(spans(events), [(VISITS[0][0], len(images))])).max() <= 2


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_the_open_clip(out, number):
    with in_mid_event(out) as process:
        process.send_signal(number)
        lines, text = process.stdout.read(), process.stderr.read()
        assert process.wait() == 128 + number
    assert json.loads(lines)["event"] == 2 and "Added 2 events" in text
    assert_is_whole(out, [1, 2])
    for data in (text.encode(), lines.encode(), *contents(out).values()):
        assert b"s3cr" not in data and b"Zq/9" not in data and b"Zq%2F" not in data


@posix
def test_a_second_watcher_is_refused_and_a_restart_after_a_kill_adds(watch, out):
    with in_mid_event(out):
        assert watch() == (1, [], f"Error: {out}: another vidsep run is writing to this folder\n")
    before = {name: data for name, data in contents(out).items() if ".vidsep" not in name}
    with (out / "events.csv").open("a") as table:
        table.write("2,17.5")
    status, events, text = watch()
    assert (status, [event["event"] for event in events]) == (0, [2, 3])
    assert "left unfinished" in text and "cut short: 2,17.5" in text
    assert all(contents(out)[name].startswith(data) for name, data in before.items())
    assert_is_whole(out, [1, 2, 3])


def test_numbers_go_on_from_the_rows_or_from_the_clips(watch, out):
    watch()
    (out / "events.csv").unlink()
    assert [event["event"] for event in watch()[1]] == [3, 4]
    for file in (out / "clips").iterdir():
        file.unlink()
    assert [event["event"] for event in watch()[1]] == [5, 6]


@posix
def test_a_full_disk_ends_the_watch_with_what_was_finished_whole(watch, clip, out):
    watch()
    before = contents(out)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"
    command = after(limit, "watch", clip, "-o", out, "-q")
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == f"Error: {out}: cannot be written: File too large\n"
    assert contents(out) == before


@posix
def test_a_closed_output_ends_the_watch_and_loses_no_event(clip, out):
    with start("watch", clip, "-o", out, "-q") as process:
        process.stdout.close()
        assert process.stderr.read() == "Error: standard output: cannot be written: Broken pipe\n"
    assert process.returncode == 1
    assert_is_whole(out, [1])


def test_separate_and_watch_refuse_each_other_s_folders(watch, clip, out, tmp_path, capfd):
    separate = ["separate", str(clip), "-o", str(out), "--save", "clips", "--overwrite", "-q"]
    assert run(separate) == 0
    before = contents(out)
    status, _, text = watch()
    assert status == 1 and "holds a result of `vidsep separate`" in text
    assert contents(out) == before
    out.rename(tmp_path / "separated")
    watch()
    before = contents(out)
    assert run(separate) == 1 and "holds what `vidsep watch` recorded" in capfd.readouterr().err
    assert contents(out) == before


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("watch.json", '{"made_by": "vidsep watch", "format": 2}', "by a later vidsep"),
        ("watch.json", "[]", "is not that of `vidsep watch`"),
        ("events.csv", "event,start\n", "is not a table of `vidsep watch`"),
        ("clips", "", "is a file, where a folder is needed"),
    ],
)
def test_a_folder_with_another_s_files_is_left_alone(watch, out, name, text, cause):
    out.mkdir()
    (out / name).write_text(text)
    status, _, message = watch()
    assert status == 1 and cause in message and message.count("\n") == 1
    assert contents(out) == {name: text.encode()}


@pytest.mark.parametrize(
    ("flags", "expected", "cause"),
    [
        ("--region 500,500,9,9", 1, "outside its 96x64"),
        ("--model missing.npz", 1, "missing.npz"),
        ("--timeout 0", 2, "timeout must be more than 0"),
        ("--save masks", 2, "No such option"),
    ],
)
def test_a_bad_flag_is_one_line_and_leaves_no_folder(watch, out, flags, expected, cause):
    status, events, text = watch(*flags.split())
    assert (status, events, text.count("\n"), out.exists()) == (expected, [], 1, False)
    assert cause in text


def test_a_source_that_fails_is_one_line_and_leaves_no_folder(watch, out, tmp_path):
    (notes := tmp_path / "notes.ts").write_text("no video\n" * 99)
    with http_server(guarded=True) as server:
        for source, cause in (
            (f"http://{USER}:Zq%2F@{server.place}/a?pwd=Zq", "password is missing or wrong"),
            (notes, "not a video"),
        ):
            status, events, text = watch(source=source)
            assert (status, events, text.count("\n"), out.exists()) == (1, [], 1, False)
            assert cause in text and "Zq" not in text


@pytest.mark.parametrize(
    "line",
    [
        "separate URL -o OUT",
        "batch URL -o OUT",
        "evaluate URL -o OUT",
        "URL",
        "watch CLIP URL -o OUT",
        "watch CLIP -o OUT --fps URL",
        "watch CLIP -o OUT --pad=URL",
        "watch CLIP -o OUT --ignore URL",
        "watch CLIP -o OUT --zone URL",
        "watch CLIP -o OUT --model URL",
        "separate CLIP -o OUT --plate URL",
    ],
)
def test_a_misplaced_url_is_refused_without_its_password(line, clip, out, capfd):
    url = f"rtsp://{USER}:{PASSWORD}@127.0.0.1:9/a.png?token=Zq"
    places = {"CLIP": str(clip), "OUT": str(out)}
    assert run([places.get(word, word.replace("URL", url)) for word in line.split()]) in (1, 2)
    printed = capfd.readouterr()
    assert printed.err.startswith("Error: ") and printed.err.count("\n") == 1
    assert "Zq" not in printed.out + printed.err and "s3cr" not in printed.err
    assert not out.exists()
