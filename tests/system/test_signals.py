"""What labs really send over UDP: other blocks, several samples at once, the hardware's state, fewer sensors."""

import contextlib
import json
import math
import re
import socket
import struct
import subprocess
import threading
import time

import pytest
import yaml
from lab import HEADER, PEAK, Grid, ctl, experiment, merged, port_of, rows_of, simulator, until, write

EXTRAS = [
    dict(name="gate driver", position=7, bit=3, ready=1),
    dict(name='=heat,"sink"', position=8, measured_in="°C", trip_above=85),
    *(dict(name=f"grid {phase}", position=9 + k, measured_in="A") for k, phase in enumerate("abc")),
]


def wave(sample, turns=0.005, peak=PEAK, lag=0):
    return [peak * math.cos(2 * math.pi * (turns * sample - k / 3) - lag) for k in range(3)]


def values(sample, **options):
    return wave(sample, **options) + [0, 0, 0, 800]


def asyncip(number, x, device=1):
    return HEADER.pack(device, number, 8 * len(x)) + struct.pack(f"<{len(x)}d", *x)


def villas(number, x, source=0):
    return struct.pack(f">BBHIII{len(x)}f", 0x20, source, len(x), number, 0, 0, *x)


def raw(x, code=">f"):
    return struct.pack(f"{code[0]}{len(x)}{code[1]}", *(round(each) if code[1] in "hi" else each for each in x))


@pytest.fixture
def sender(keep):
    """Sends frame(k), which may be a list of datagrams, so many times a second until the test ends."""

    @contextlib.contextmanager
    def sending(content, frame, rate=1000, host="127.0.0.1"):
        done, began = threading.Event(), time.monotonic()

        def send():
            with socket.socket(type=socket.SOCK_DGRAM) as own:
                own.bind((host, 0))
                for k in range(60 * rate):
                    if done.wait(max(began + k / rate - time.monotonic(), 0)):
                        return
                    for datagram in frame(k) if isinstance(frame(k), list) else [frame(k)]:
                        own.sendto(datagram, ("127.0.0.1", port_of(content["io"]["listen"])))

        thread = threading.Thread(target=send)
        thread.start()
        yield
        done.set()
        thread.join()

    return lambda *arguments, **options: keep(sending(*arguments, **options))


@pytest.mark.parametrize("heard", [True, False], ids=["heard", "sent-elsewhere"])
def test_other_send_blocks_leave_the_time_alone(running, heard):
    daemon, grid = running()
    for k in range(1500):
        for device, due in (2, k != 700), (3, k % 7 == 0):
            grid.id += due
            if due and heard:
                grid.send(asyncip(grid.id, [1, 2], device))
        grid.step()
    status = daemon.status(3000)
    assert (status["periods"], status["link"]["missed"]) == (3000, 0)
    assert grid.power == pytest.approx(10000, rel=0.01)


@pytest.mark.parametrize("stated", [None, 2])
def test_one_villas_source_is_the_samples(launch, keep, stated):
    content = experiment(io=dict(format="villas-binary", source=stated))
    grid, daemon = Grid(content), launch(content)
    with grid.socket:
        for k in range(50):
            grid.send(villas(k, [1] * 7, 1) + villas(k, [2] * 7, 2))
    status = until(lambda: (status := daemon.status(50))["link"]["foreign_device"] == 50 and status)
    assert status["periods"] == 50 and status["voltages"] == [stated or 1] * 3
    if not stated:
        until(lambda: "frames come from sources 1 and 2" in daemon.log)


@pytest.mark.parametrize(
    "io, datagram",
    [
        ({}, lambda k: b"".join(asyncip(4 * k + j, values(4 * k + j)) for j in range(4))),
        (dict(sample_bytes=56), lambda k: asyncip(k, sum((values(4 * k + j) for j in range(4)), []))),
        (dict(sample_bytes=56), lambda k: asyncip(4 * k, sum((values(4 * k + j) for j in range(4)), []))),
        (dict(format="raw", sample_bytes=28), lambda k: b"".join(raw(values(4 * k + j)) for j in range(4))),
    ],
    ids=["frames", "one-id-each-frame", "one-id-each-sample", "raw"],
)
def test_every_sample_in_a_datagram_is_answered(launch, keep, io, datagram):
    content = experiment(io=io, control=dict(autostart=False))
    grid, daemon = Grid(content), launch(content)
    keep(grid.socket)
    for k in range(200):
        grid.send(datagram(k))
        assert all(grid.socket.recv(999) for _ in range(4))
    status = daemon.status(800)
    assert status["periods"] == 800 and status["frequency"] == pytest.approx(50, abs=0.5)
    until(lambda: "each datagram holds 4 samples" in daemon.log)


def test_a_wide_frame_with_a_second_set_of_voltages_is_one_sample(launch, keep):
    content = experiment(io=dict(format="raw"), control=dict(autostart=False))
    grid, daemon = Grid(content), launch(content)
    keep(grid.socket)
    for k in range(300):
        grid.send(raw(values(k) + values(k + 1)))
        assert grid.socket.recv(999)
    assert daemon.status(300)["link"]["batched"] == 0


SLOW = dict(turns=0.05)
WRONG = {
    "format": (
        dict(format="villas-binary"),
        lambda k: asyncip(k, values(k, **SLOW), 4711),
        "io.format is villas-binary",
    ),
    "raw-for-asyncip": ({}, lambda k: raw(values(k, **SLOW)), "raw frames of 28 bytes arrive, but io.format is opal"),
    "asyncip-for-raw": (
        dict(format="raw", inputs=dict(currents=None, dc_voltage=None)),
        lambda k: asyncip(k, values(k, **SLOW)),
        "opal-asyncip frames with device id 1 and 7 values, in datagrams of 64 bytes arrive, but io.format is raw",
    ),
    "device": ({}, lambda k: asyncip(k, values(k, **SLOW), 4711), r"device id 4711 .* but io.device_id is 1"),
    "source": (dict(format="villas-binary", source=1), lambda k: villas(k, [0] * 7, 3), r"source 3 .* io.source is 1"),
    "length": ({}, lambda k: asyncip(k, wave(k, **SLOW)), r"and 3 values, .* but io.inputs needs 7 values"),
    "host": (dict(target="127.0.0.2:9"), lambda k: asyncip(k, [0] * 7), "from 127.0.0.1, but io.target is 127.0.0.2:9"),
    "id": (dict(timeout=0.2), lambda k: asyncip(0, values(k, **SLOW)), "but their id does not rise"),
    "several": (
        dict(format="raw", timeout=0.2),
        lambda k: b"".join(raw(values(3 * k + j, **SLOW)) for j in range(3)),
        "raw frames of 84 bytes arrive, each with 3 samples; if so, set io.sample_bytes to 28",
    ),
    "frequency": ({}, lambda k: asyncip(k, values(k, turns=0.06)), "turn at 60 Hz, but grid.frequency is 50 Hz"),
    "rate": ({}, lambda k: asyncip(k, values(k, turns=0.1)), "sample_rate is 500 Hz and not 1000"),
    "lines": (
        {},
        lambda k: asyncip(k, values(k, **SLOW, peak=PEAK * 3**0.5)),
        "398.4 V rms to neutral, but grid.voltage is 230 V .if they are measured line to line",
    ),
    "thin": (
        {},
        lambda k: asyncip(4 * k, values(4 * k, **SLOW)),
        r"5[.\d]* (samples )?in a grid cycle, where control needs 12",
    ),
}


@pytest.mark.parametrize("case", WRONG)
def test_the_daemon_and_probe_name_the_same_cause(launch, sender, case):
    io, frame, cause = WRONG[case]
    content = experiment(sample_rate=1000, converter=dict(inductance=0.02), io=io)
    if case == "asyncip-for-raw":  # whose values would trip a converter
        content = merged(content, control=None, io=dict(outputs=None))
    daemon = launch(content)
    sender(content, frame)
    until(lambda: re.search(cause, daemon.log))
    status = daemon.status()
    assert status["monitor"] or re.search(cause, status["waiting_for"] or status["trip"]["text"])
    assert "running at sample" not in daemon.log and daemon.stop() == 0
    assert re.search(cause, ctl("probe", "--duration", 0.2, daemon.config, status=1).stdout)


@pytest.mark.parametrize("rate, status", [(1000, 0), (300, 1)])
def test_probe_shows_what_arrives_and_holds_the_pace_against_the_file(tmp_path, sender, rate, status):
    content = experiment(sample_rate=1000, converter=dict(inductance=0.02))
    sender(content, lambda k: [asyncip(2 * k, [1], 7), asyncip(2 * k + 1, values(k, turns=0.0498))], rate)
    text = ctl("probe", write(tmp_path / "e.yaml", content), status=status).stdout
    assert re.match(r"samples: opal-asyncip frames with device id 1 and 7 values.* beside them .* device id 7", text)
    assert "frequency: 49.80 Hz" in text and ("does not run at sample_rate" in text) == bool(status)


def interleaved(k):
    return [x for pair in zip(wave(k, 0.06, 30, 0.3), wave(k, 0.06, 170)) for x in pair]


@pytest.mark.parametrize(
    "frame, expected",
    [
        (
            lambda k: [asyncip(2 * k, [k, 1, 2], 5), asyncip(2 * k + 1, [k / 1000] + values(k, **SLOW), 9)],
            dict(format="opal-asyncip", device_id=9, inputs=dict(voltages=[1, 2, 3], dc_voltage=7)),
        ),
        (
            lambda k: villas(k, interleaved(k), 2),
            dict(format="villas-binary", source=2, inputs=dict(voltages=[1, 3, 5], currents=[0, 2, 4])),
        ),
        (
            lambda k: b"HIL1" + raw(wave(k, 0.05, 20, 1) + wave(k, 0.05) + wave(k, 0.05, 320, 0.1), "<d"),
            dict(
                encoding="float64",
                byte_order="dcba",
                header_bytes=4,
                inputs=dict(voltages=[3, 4, 5], currents=[0, 1, 2]),
            ),
        ),
        (lambda k: raw([7] + wave(-k, 0.05)), dict(encoding="float32", inputs=dict(voltages=[1, 2, 3]))),
        (lambda k: raw(wave(k, 0.05, 20000), "<h"), dict(encoding="int16", byte_order="dcba")),
    ],
    ids=["asyncip", "villas", "raw-with-header", "gtnet", "counts"],
)
def test_probe_writes_a_first_file_that_works(tmp_path, sender, frame, expected):
    content = experiment()
    sender(content, frame)
    (tmp_path / "first.yaml").write_text(ctl("probe", "--listen", content["io"]["listen"], "--duration", 0.4).stdout)
    first = yaml.safe_load((tmp_path / "first.yaml").read_text())
    assert {key: first["io"][key] for key in expected} == expected and first["sample_rate"] == 1000
    grid = (60, 120) if "source" in expected else (50, 230)
    assert (first["grid"]["frequency"], first["grid"]["voltage"]) == grid
    ctl("probe", "--duration", 0.4, tmp_path / "first.yaml")


def test_probe_writes_no_file_of_values_that_are_no_grid(sender):
    content = experiment()
    sender(content, lambda k: asyncip(k, [math.sin(k * k + j) for j in range(6)] + wave(k, 0.05)[:1] * 3))
    done = ctl("probe", "--listen", content["io"]["listen"], "--duration", 0.2, status=1)
    assert not done.stdout and "form a three-phase group" in done.stderr
    assert "give one of" in ctl("probe", status=2).stderr


@pytest.mark.parametrize("form", ["csv", "comtrade"])
def test_extra_inputs_hold_back_trip_and_are_recorded_and_replayed(tmp_path, launch, keep, form):
    content = experiment(io=dict(inputs=dict(extras=EXTRAS)), record=dict(continuous=True, format=form))
    events = [dict(at=0, input="gate driver", value=0), dict(at=0.1), dict(at=0.25, input=EXTRAS[1]["name"], value=90)]
    scenario = write(tmp_path / "s.yaml", dict(duration=0.3, events=events))
    daemon = launch(content)
    assert keep(simulator(daemon, scenario)).process.wait() == 0
    status = daemon.reach("tripped")
    assert status["trip"]["text"] == 'limit: =heat,"sink" is 90 °C (limit 85 °C) at sample 2501'
    assert status["extras"][:2] == [
        dict(name="gate driver", value=1, unit=""),
        dict(name=EXTRAS[1]["name"], value=90, unit="°C"),
    ]
    assert int(re.search(r"running at sample (\d+)", daemon.log)[1]) > 1000
    daemon.stop()
    run = next(tmp_path.glob("runs/*"))
    assert "reproduced bit for bit" in ctl("replay", run).stdout
    assert re.search(
        r"late.*extra_gate_driver.*extra__heat__sink_.*extra_grid_c",
        ctl("info", next(run.glob("001*.c??"))).stdout,
        re.S,
    )
    simulated = json.loads(ctl("simulate", "--json", daemon.config, scenario, status=1).stdout)
    assert simulated["trip"] == status["trip"]


def test_two_line_voltages_and_two_currents_deliver_what_is_asked(tmp_path, launch, keep):
    inputs = dict(line_to_line=True, voltages=[0, 1], currents=[3, 5], derived_current=2)
    content = experiment(converter=dict(neutral=False), io=dict(inputs=inputs))
    grid, daemon = Grid(content), launch(content)
    keep(grid.socket)
    for _ in range(2000):
        a, b, c = grid.voltages()
        duties = grid.step({0: a - b, 1: b - c, 2: 999, 4: 999})[:3]
        grid.answer = [d - sum(duties) / 3 + 0.5 for d in duties] + [grid.answer[3]]
    (a, b, c), i = grid.voltages(), grid.currents
    assert grid.power == pytest.approx(10000, abs=50) and daemon.status(2000)["active"] == pytest.approx(10000, abs=50)
    assert ((b - c) * i[0] + (c - a) * i[1] + (a - b) * i[2]) / 3**0.5 == pytest.approx(0, abs=50)


def test_rotorsim_serves_lines_and_mixed_widths(tmp_path, launch, keep):
    inputs = dict(
        line_to_line=True,
        voltages=[dict(position=k, encoding="int16", scale=0.05) for k in range(3)],
        currents=[3, 4],
        extras=[dict(name="ready", position=5, encoding="uint8", ready=1)],
    )
    io = dict(format="raw", inputs=inputs, outputs=dict(enable=dict(position=3, encoding="uint8")))
    daemon = launch(experiment(converter=dict(neutral=False), io=io, record=dict(continuous=True)))
    assert keep(simulator(daemon, "--duration", 0.3)).process.wait() == 0
    daemon.stop()
    rows = rows_of(next(tmp_path.glob("runs/*/*.csv")).read_text())[-200:]
    assert sum(row["active"] for row in rows) / 200 == pytest.approx(10000, rel=0.01)


@pytest.mark.parametrize("form, end", [("opal-asyncip", subprocess.Popen.kill), ("raw", subprocess.Popen.terminate)])
def test_a_lockstep_simulator_outlives_its_daemon(launch, keep, form, end):
    content = experiment(io=dict(format=form))
    first = launch(content)
    sim = keep(simulator(first))
    first.reach("running")
    end(first.process)
    until(lambda: "waiting for rotord" in sim.log)
    assert launch(content, name="second").reach("running")["trips"] == 0
