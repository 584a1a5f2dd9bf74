"""Modbus, against rotorsim and against peers that others wrote."""

import os
import re
import resource
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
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
    ],
    ids=["shared", "separate", "small-requests-and-coil", "exchange"],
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
    content = modbus(io=dict(inputs=dict(counter=None)))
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
