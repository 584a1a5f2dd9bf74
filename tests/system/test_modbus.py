"""Modbus, against rotorsim and against peers that others wrote."""

import os
import re
import resource
import select
import socket
import struct
import subprocess
import sys
import threading
import time
import tty
from pathlib import Path

import pytest
import yaml
from devices import COUNTER
from lab import CONFIG, Process, ctl, free_port, merged, port_of, rows_of, simulator, until, write

EXAMPLE = yaml.safe_load((CONFIG / "modbus-tcp.yaml").read_text())
VOLTAGES = [301.25, -120.5, -180.75]


def modbus(**changes):
    return merged(
        merged(
            EXAMPLE,
            io=dict(target=f"127.0.0.1:{free_port(socket.SOCK_STREAM)}", timeout=5),
            control=dict(autostart=True),
        ),
        **changes,
    )


def listens(content):
    with socket.socket() as client:
        return not client.connect_ex(("127.0.0.1", port_of(content["io"]["target"])))


@pytest.fixture
def serial_line(tmp_path, keep):
    ends = [tmp_path / "master", tmp_path / "node"]
    keep(Process(["socat", *(f"pty,raw,echo=0,link={end}" for end in ends)], tmp_path / "socat.log"))
    until(lambda: all(end.exists() for end in ends))
    return ends


def rtu(device, **changes):
    """On a pty the baud rate is only a number, and the grid is slow enough for RTU's gaps."""
    return merged(
        modbus(
            sample_rate=60,
            grid=dict(frequency=5),
            converter=dict(inductance=0.2),
            io=dict(type="modbus-rtu", target=None, device=str(device), baud=115200, parity="none"),
        ),
        **changes,
    )


def registers(values, code="f", order="abcd"):
    data = [struct.pack(">" + code, value) for value in values]
    data = b"".join(bytes(each["abcd".index(c)] for c in order) for each in data)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def pymodbus(folder, where, inputs):
    """Its log has a line for each write."""
    server = Process(
        [sys.executable, "-B", Path(__file__).with_name("modbus_peer.py"), where, *inputs], folder / "peer.log"
    )
    until(lambda: "serving" in server.log)
    return server


def writes(server):
    return [line.split()[1:] for line in server.log.splitlines() if line.startswith("write")]


@pytest.mark.parametrize(
    "io",
    [
        {},
        dict(connection="separate"),
        dict(max_registers=4, outputs=dict(enable=dict(position=3, table="coil"))),
        dict(
            connection="exchange",
            inputs=dict(table="holding"),
            outputs=dict(duties=[20, 22, 24], enable=dict(position=26), heartbeat=dict(position=27)),
        ),
        dict(type="modbus-rtu-over-tcp", echo=True),
        dict(
            write_function=6,
            inputs=dict(
                currents=[dict(position=k, unit=2) for k in (0, 2, 4)],
                extras=[dict(name="ready", table="discrete", position=3, ready=1)],
            ),
            outputs=dict(
                duties=[dict(position=k, encoding="int16", scale=2**-15, unit=3) for k in (5, 6, 7)],
                enable=dict(when_on=0x047F, when_off=0x047E),
                heartbeat=dict(position=6, bit=15),
            ),
        ),
    ],
    ids=["shared", "separate", "small-requests-and-coil", "exchange", "gateway-that-echoes", "units-and-control-word"],
)
def test_the_example_closes_the_loop_at_2_khz(tmp_path, launch, keep, io):
    daemon = launch(modbus(io=io, record=dict(continuous=True)))
    assert keep(simulator(daemon, "--duration", 1)).process.wait() == 0
    daemon.stop()
    rows = rows_of(next(tmp_path.glob("runs/*/*.csv")).read_text())[1700:1900]
    assert sum(row["active"] for row in rows) / 200 == pytest.approx(20000, rel=0.02)


@pytest.mark.parametrize(
    "encoding, code, order",
    [("float32", "f", "abcd"), ("float32", "f", "badc"), ("float32", "f", "cdab"), ("int32", "i", "dcba")],
)
def test_pymodbus_over_tcp(tmp_path, launch, keep, encoding, code, order):
    def signals(*positions):
        return [dict(position=position, scale=0.25) for position in positions]

    content = modbus(
        sample_rate=600,
        converter=dict(inductance=0.02),
        io=dict(
            unit=255,
            inputs=dict(
                counter=None,
                dc_voltage=None,
                voltages=[dict(each, encoding=encoding, byte_order=order) for each in signals(0, 2, 4)],
            ),
            outputs=dict(duties=[dict(position=k, encoding="uint16", scale=1e-4) for k in (3, 4, 5)]),
        ),
    )
    raw = [4 * v if code == "f" else int(4 * v) for v in VOLTAGES]
    server = keep(pymodbus(tmp_path, port_of(content["io"]["target"]), registers(raw, code, order)))
    daemon = launch(content)
    assert daemon.status(20)["voltages"] == VOLTAGES
    assert daemon.stop() == 0
    assert writes(server)[2] == ["holding", "3", "5000", "5000", "5000", "0", "1"]


def test_pymodbus_over_a_serial_line(tmp_path, launch, keep, serial_line):
    server = keep(pymodbus(tmp_path, serial_line[1], registers(VOLTAGES + [0, 0, 0, 800])))
    daemon = launch(
        rtu(
            serial_line[0],
            sample_rate=25,
            grid=dict(frequency=50),
            io=dict(inputs=dict(counter=None), outputs=dict(heartbeat=None, enable=dict(position=9, table="coil"))),
        )
    )
    assert daemon.status(5)["voltages"] == VOLTAGES
    assert "only passed through" in daemon.log and "too slow" in daemon.ctl("start", status=1).stderr
    assert writes(server)[:2] == [["coil", "9", "0"], ["holding", "0", *map(str, registers([0.5] * 3))]]


def test_mbpoll_reads_rotorsim(tmp_path, keep):
    content = modbus()
    keep(simulator(write(tmp_path / "e.yaml", content), pace="real-time"))
    until(lambda: listens(content))
    time.sleep(0.1)
    text = subprocess.run(
        [
            "mbpoll",
            "-1",
            "-0",
            "-B",
            "-t",
            "3:float",
            "-r",
            "0",
            "-c",
            "7",
            "-o",
            "10",
            "-p",
            str(port_of(content["io"]["target"])),
            "127.0.0.1",
        ],
        capture_output=True,
        text=True,
    ).stdout
    values = [float(x) for x in re.findall(r"^\[\d+\]:\s+(\S+)", text, re.M)]
    assert values[3:] == [0, 0, 0, 800] and (sum(v * v for v in values[:3]) / 3) ** 0.5 == pytest.approx(230, rel=0.02)


@pytest.mark.parametrize("connection", ["shared", "separate"])
@pytest.mark.parametrize(
    "kind, seconds",
    [("drop", 0), ("delay", 1.3), ("truncate", 0), ("exception", 0), ("duplicate", 0), ("restart", 0.2)],
)
def test_a_fault_trips_and_the_node_comes_back_off(tmp_path, launch, keep, connection, kind, seconds):
    daemon = launch(modbus(io=dict(timeout=1, connection=connection)))
    sim = keep(simulator(daemon, write(tmp_path / "s.yaml", dict(faults=[dict(at=0.2, kind=kind, time=seconds)]))))
    status = daemon.reach("tripped")
    assert status["trip"]["cause"] == "link-lost" and 399 <= status["trip"]["sample"] <= 402
    if kind in ("drop", "delay", "truncate"):  # io.timeout ends the wait, not libmodbus's own half second
        assert status["trip"]["value"] >= 0.99
    status = daemon.status(status["samples"] + 300)
    assert status["state"] == "tripped" and status["link"]["connections"] == 2 and status["currents"] == [0, 0, 0]
    sim.stop()
    started = int(re.search(r"running at sample (\d+)", daemon.log)[1])
    assert int(re.search(r"enabled for (\d+)", sim.log)[1]) <= 403 - started


def test_a_late_reply_on_a_serial_line_is_no_sample(tmp_path, launch, keep, serial_line):
    content = rtu(serial_line[0], io=dict(timeout=0.5, baud=4000000))
    keep(
        simulator(
            write(tmp_path / "e.yaml", content),
            "--device",
            serial_line[1],
            write(tmp_path / "s.yaml", dict(faults=[dict(at=0.5, kind="delay", time=0.7)])),
        )
    )
    daemon = launch(content)
    assert "timed out" in daemon.reach("tripped")["trip"]["text"]
    link = daemon.status(50)["link"]
    assert link["live"] and link["duplicate"] == link["reordered"] == 0


def test_it_waits_for_a_node_and_its_first_write_is_off(launch, keep):
    content = modbus()
    daemon = launch(content)
    until(lambda: daemon.status()["link"]["error"] == "Connection refused")
    assert daemon.status()["state"] == "synchronising"
    server = keep(socket.create_server(("127.0.0.1", port_of(content["io"]["target"]))))
    server.settimeout(20)
    for _ in range(2):
        with server.accept()[0] as connection:
            assert connection.recv(99)[7:] == struct.pack(">BHHB3f2H", 16, 0, 8, 16, 0.5, 0.5, 0.5, 0, 0)
    server.close()


@pytest.mark.parametrize("unit", [0, 255])
def test_a_node_with_only_function_23_and_no_queued_write_outlives_a_timeout(launch, keep, unit):
    port = free_port(socket.SOCK_STREAM)
    server = keep(socket.create_server(("127.0.0.1", port)))
    server.settimeout(20)
    outputs = dict(duties=[20, 22, 24], enable=dict(position=26), heartbeat=None)
    io = dict(target=f"localhost:{port}", unit=unit, timeout=1, connection="exchange", outputs=outputs)
    launch(modbus(io=dict(io, inputs=dict(table="holding", counter=None))))
    with server.accept()[0] as connection:
        for _ in range(5):
            request = connection.recv(99)
            assert request[6:8] == bytes([unit, 23])
            connection.sendall(request[:4] + struct.pack(">HBBB7f", 31, unit, 23, 28, *[0] * 6, 800))
        connection.recv(99)
        with pytest.raises(ConnectionResetError):  # a plain close would still deliver what is queued
            connection.recv(99)
    server.close()


def test_rtu_frames_keep_their_gap(launch):
    node, master = os.openpty()
    inputs = dict(voltages=[0, 10, 20], currents=None, dc_voltage=None, counter=None)
    io = dict(inputs=inputs, outputs=None, max_gap=0, baud=9600)
    launch(rtu(os.ttyname(master), sample_rate=5, control=None, io=io))
    replied = 0
    for _ in range(6):
        assert len(os.read(node, 99)) == 8 and time.monotonic() - replied > 3.5 * 10 / 9600
        replied = time.monotonic()
        os.write(node, bytes.fromhex("01040400000000fb84"))
    os.close(node)
    os.close(master)


@pytest.mark.skipif(resource.getrlimit(resource.RLIMIT_NOFILE)[1] < 2048, reason="too few descriptors are allowed")
def test_a_descriptor_past_1023_is_an_error_and_no_abort(launch, keep):
    content = modbus()
    keep(socket.create_server(("127.0.0.1", port_of(content["io"]["target"]))))
    crowd = 'ulimit -n 2048; for k in {3..1100}; do [[ $k == 255 ]] || eval "exec $k</dev/null"; done; exec "$@"'
    daemon = launch(content, prefix=["bash", "-c", crowd, "-"])
    until(lambda: daemon.status()["link"]["error"] == "Too many open files")


def test_a_counter_that_stands_still_is_no_sample(tmp_path, launch, keep):
    content = modbus(sample_rate=600, converter=dict(inductance=0.02), io=dict(timeout=1))
    keep(pymodbus(tmp_path, port_of(content["io"]["target"]), registers(VOLTAGES + [0, 0, 0, 800]) + [5]))
    status = launch(content).reach("tripped")
    assert status["trip"]["sample"] == 0 and status["link"]["duplicate"] > 0


def test_two_daemons_cannot_share_a_node(tmp_path, launch):
    daemon = launch(modbus())
    assert "another rotord" in ctl("probe", "--answer", daemon.config, status=1).stderr


@pytest.mark.parametrize(
    "io, advice",
    [
        ({}, None),
        (dict(byte_order="cdab"), "byte_order: abcd"),
        (dict(inputs=dict(voltages=[1, 3, 5], currents=[7, 9, 11], dc_voltage=13)), "every input's address 1 lower"),
        (
            dict(inputs=dict(voltages=[30001, 30003, 30005], currents=[30007, 30009, 30011], dc_voltage=30013)),
            "every input's address 30001 lower",
        ),
    ],
)
def test_probe_suggests_the_fix_and_writes_nothing(tmp_path, keep, io, advice):
    content = modbus(sample_rate=25, io=dict(inputs=dict(counter=None)))
    server = keep(
        pymodbus(tmp_path, port_of(content["io"]["target"]), registers([301.3, -120.6, -180.7, 1.1, 2.2, -3.3, 800.1]))
    )
    text = ctl(
        "probe", "--duration", 0.1, write(tmp_path / "e.yaml", merged(content, io=io)), status=int(bool(advice))
    ).stdout
    assert (
        f"look right with {advice}" in text
        if advice
        else re.search(r"v1 +0 +301.3 .*sustains up to \d+ Hz", text, re.S)
    )
    assert writes(server) == []


def example(name, **changes):
    content = yaml.safe_load((CONFIG / f"{name}.yaml").read_text())
    return merged(merged(content, io=dict(target=modbus()["io"]["target"], timeout=5)), **changes)


def test_the_wago_example_drives_a_converter_behind_pymodbus(tmp_path, launch, keep):
    counter = dict(position=COUNTER, encoding="uint16")
    content = example("wago", io=dict(inputs=dict(counter=counter)), control=dict(autostart=True))
    server = keep(pymodbus(tmp_path, port_of(content["io"]["target"]), ["wago"]))
    daemon = launch(content)
    while not any(abs(int(power) - 8000) < 160 for power in re.findall(r"power (\d+) on", server.log)):
        status = daemon.status(daemon.status()["samples"] + 100)
        assert status["samples"] < 3000 and status["state"] != "tripped", daemon.log
    (tmp_path / "fault").touch()
    assert daemon.reach("tripped")["trip"]["text"].startswith("interlock: emergency stop is 0 and not 1")
    until(lambda: server.log.endswith("power 0 off\n"))


def test_the_wago_examples_watchdog_latches_and_outlasts_the_timeout():
    io = yaml.safe_load((CONFIG / "wago.yaml").read_text())["io"]
    written = {write["position"]: write["value"] for write in io["on_connect"]}
    assert 0x100A not in written and io["timeout"] < written[0x1000] / 10


def test_the_labjack_example_only_monitors(tmp_path, launch, keep):
    content = example("labjack-t7", io=dict(max_gap=0, inputs=dict(counter=dict(position=COUNTER, encoding="uint16"))))
    keep(pymodbus(tmp_path, port_of(content["io"]["target"]), ["labjack-t7"]))
    status = launch(content).status(100)
    assert status["monitor"] and status["major"] == pytest.approx(status["minor"], rel=0.02) and status["locked"]


def test_the_sunspec_example_reads_pymodbus(tmp_path, launch, keep):
    content = example("sunspec-meter", record=dict(continuous=True))
    keep(pymodbus(tmp_path, port_of(content["io"]["target"]), ["sunspec-meter"]))
    daemon = launch(content)
    status = daemon.status(2)
    assert status["voltages"] == pytest.approx([229.5, 230.1, 230.7])
    assert [x["value"] for x in status["extras"]] == pytest.approx([12.34, 12.34, None, 49.98, -8520])
    assert re.search(r"current c has no value\n +frequency 49.98 Hz", daemon.ctl("status").stdout)
    daemon.stop()
    row = rows_of(next(tmp_path.glob("runs/*/*.csv")).read_text())[0]
    assert row["extra_current_c"] is None and row["extra_power"] == -8520
    assert re.search(r"current c +40074 +no value", ctl("probe", "--duration", 0.1, daemon.config).stdout)


def test_a_first_file_from_a_modbus_node(tmp_path, keep):
    target = modbus()["io"]["target"]
    keep(pymodbus(tmp_path, port_of(target), ["labjack-t7"]))
    io = yaml.safe_load(ctl("probe", "--modbus", target, "--duration", 0.5).stdout)["io"]
    assert (io["encoding"], io["byte_order"]) == ("float32", "abcd")
    assert io["inputs"] == dict(table="holding", voltages=[0, 2, 4], dc_voltage=12)
    error = ctl("probe", "--modbus", target, "--address", 500, status=1).stderr
    assert "reading holding register 500 of unit 1 (function 3): Illegal data address" in error


def test_pymodbus_as_a_gateway_with_rtu_frames_and_function_6(tmp_path, launch, keep):
    duties = [dict(position=k, encoding="uint16", scale=1e-4) for k in (3, 4, 5)]
    io = dict(type="modbus-rtu-over-tcp", write_function=6, inputs=dict(counter=None), outputs=dict(duties=duties))
    content = modbus(sample_rate=25, io=io)
    server = keep(pymodbus(tmp_path, f"rtu:{port_of(content['io']['target'])}", registers(VOLTAGES + [0, 0, 0, 800])))
    assert launch(content).status(3)["voltages"] == VOLTAGES
    assert writes(server)[:2] == [["holding", "6", "0"], ["holding", "3", "5000"]]


REPLY = bytes.fromhex("01040400000000fb84")


@pytest.fixture
def serial_node(launch, keep):
    """A daemon that reads three floats one by one, and the far end of its line."""
    node, master = (keep(open(fd, "r+b", buffering=0)) for fd in os.openpty())
    tty.setraw(master)  # or it would echo between two connections

    def start(**io):
        inputs = dict(voltages=[0, 10, 20], currents=None, dc_voltage=None, counter=None)
        io = dict(inputs=inputs, outputs=None, max_gap=0, **io)
        return launch(rtu(os.ttyname(master.fileno()), sample_rate=1, control=None, io=io)), node

    return start


@pytest.mark.parametrize(
    "echo, reply, cause",
    [
        (False, lambda request: request + REPLY, "the request itself comes back; set io.echo"),
        (True, lambda request: REPLY, "the request does not come back as it was sent"),
        (False, lambda request: REPLY[:-1] + b"\0", "the reply fails its CRC"),
        (False, lambda request: bytes.fromhex("02040400000000c884"), "the reply is from unit 2"),
        (False, lambda request: bytes.fromhex("0104020000b930"), "the reply has the wrong length"),
    ],
    ids=["echo", "no-echo", "crc", "unit", "length"],
)
def test_a_bad_rtu_reply_is_named_with_its_request(serial_node, echo, reply, cause):
    daemon, node = serial_node(echo=echo)
    node.write(reply(node.read(99)))
    error = until(lambda: daemon.status()["link"]["error"])
    assert error.startswith(f"reading input registers 0 to 1 of unit 1 (function 4): {cause}")


def test_after_a_bad_rtu_frame_the_next_request_waits_for_silence(serial_node):
    _, node = serial_node(baud=1200)
    for _ in range(2):
        node.write(REPLY[:-1] + b"\0" * len(node.read(99)))
        babbled = [time.monotonic()]
        while len(babbled) < 40 and not select.select([node], [], [], 0.005)[0]:
            babbled.append(time.monotonic())
            node.write(b"\x55")
        select.select([node], [], [], 20)
        # A pause of this test's own is a silence too.
        assert max(b - a for a, b in zip(babbled, babbled[1:] + [time.monotonic()])) > 0.045
    node.close()  # or the daemon would wait out its request before it ends


def test_a_line_that_never_falls_silent_is_named(serial_node):
    daemon, node = serial_node(timeout=0.3, baud=1200)
    done = threading.Event()
    babbler = threading.Thread(target=lambda: [node.write(b"\x55") for _ in range(9000) if not done.wait(0.003)])
    babbler.start()
    try:
        until(lambda: "does not fall silent" in (daemon.status()["link"]["error"] or ""))
    finally:
        done.set()
        babbler.join()


def test_a_node_without_function_16_is_told_of_function_6(launch, keep):
    content = modbus()
    daemon = launch(content)
    server = keep(socket.create_server(("127.0.0.1", port_of(content["io"]["target"]))))
    connection = keep(server.accept()[0])
    connection.sendall(connection.recv(99)[:4] + bytes([0, 3, 1, 0x90, 1]))
    waiting = until(lambda: "function" in (text := daemon.status()["waiting_for"]) and text)
    assert waiting.startswith("samples: writing holding registers 0 to 7") and waiting.endswith("io.write_function: 6")
    until(lambda: "the Modbus node fails: writing holding registers" in daemon.log)


def test_a_lockstep_node_outlives_its_daemon(launch, keep):
    content = modbus()
    first = launch(content)
    keep(simulator(first))
    first.reach("running")
    first.process.kill()
    second = launch(content, name="second")
    second.status(100)
    assert second.reach("running")["link"]["connections"] == 1


def test_a_set_point_comes_from_a_register_and_a_column_goes_to_one(tmp_path, launch, keep):
    inputs = registers([0] * 20 + [9000])
    server = keep(pymodbus(tmp_path, port := free_port(socket.SOCK_STREAM), inputs))
    io = dict(
        target=f"127.0.0.1:{port}", inputs=dict(counter=None, p_set=40), outputs=dict(columns=dict(link_p_set=20))
    )
    daemon = launch(
        modbus(sample_rate=600, io=io, converter=dict(inductance=0.02), control=dict(schedule=[], autostart=False))
    )
    assert daemon.status(5)["from_link"] == [dict(name="p_set", value=9000, unit="W")]
    until(lambda: any(write[-3:] == ["20", *map(str, registers([9000]))] for write in writes(server)))
