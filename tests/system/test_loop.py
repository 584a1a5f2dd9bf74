"""The daemon over UDP: its threads and its answers."""

import json
import os
import socket
import struct
import subprocess
import time

import pytest
import yaml
from lab import (
    BUILD,
    CONFIG,
    OFF,
    REAL_TIME_THREADS,
    SANITIZED,
    UNPRIVILEGED,
    Daemon,
    Grid,
    Process,
    experiment,
    free_port,
    port_of,
    shim,
    simulator,
    until,
    write,
)

REAL_TIME = not subprocess.run(["chrt", "-f", "80", "true"], capture_output=True).returncode


def test_answers_are_bit_identical_under_load(tmp_path, keep):
    def answers(name, pause, **changes):
        content = experiment(**changes)
        grid = Grid(content)
        with grid.socket, Daemon(tmp_path, content, name, prefix=UNPRIVILEGED if pause else ()):
            result = grid.run(1100)
            grid.amplitudes = [1, 0.4, 0.8]
            time.sleep(pause)
            return result + grid.run(900)

    quiet = answers("quiet", 0)
    for k in range(2):
        keep(Process(["sh", "-c", "while :; do :; done"], tmp_path / f"load-{k}.log"))
    assert quiet[-1][3] == 1 and len(set(quiet)) > 1000
    assert answers("loaded", 0.2) == quiet
    assert answers("spinning", 0, realtime=dict(wait="spin")) == quiet


@pytest.mark.plain
def test_real_time_threads_never_allocate_or_fault(tmp_path, running):
    env, heap_calls = shim(tmp_path)
    daemon, grid = running(options=dict(env=env), record=dict(continuous=True))
    before, faults = heap_calls(), daemon.page_faults()
    for command in (["set", "p=5000", "kp=5"], ["load", daemon.config], ["stop"], ["start"]):
        daemon.ctl(*command)
        grid.run(1000)
    grid.send(b"short")
    grid.step({3: 999}, stride=5)
    status = daemon.reach("tripped")
    assert heap_calls()[0] == before[0] and heap_calls()[1] > before[1]
    if status["realtime"]["memory_locked"]:
        assert daemon.page_faults() == faults
        assert 0 < daemon.kibibytes("VmLck") <= 16 * 1024


@pytest.mark.plain
@pytest.mark.skipif(not REAL_TIME, reason="SCHED_FIFO is not allowed")
def test_threads_are_named_and_scheduled_as_configured(launch):
    cpu = max(os.sched_getaffinity(0))
    daemon = launch(experiment(realtime=dict(priority=60, cpu=cpu, transform=dict(priority=20))))
    ids = [int(daemon.threads()[name].name) for name in REAL_TIME_THREADS]
    assert [os.sched_getparam(tid).sched_priority for tid in ids] == [59, 20, 60]
    assert all(os.sched_getscheduler(tid) == os.SCHED_FIFO and os.sched_getaffinity(tid) == {cpu} for tid in ids)
    assert os.sched_getscheduler(daemon.process.pid) == os.SCHED_OTHER


def test_a_sanitized_daemon_never_runs_under_sched_fifo(launch):
    assert launch(experiment()).status()["realtime"]["fifo"] == (REAL_TIME and not SANITIZED)


def test_without_privileges_it_warns_once_unless_they_are_required(tmp_path, running, keep):
    daemon, _ = running(options=dict(prefix=UNPRIVILEGED))
    daemon.ctl("load", daemon.config)
    assert daemon.log.count("without real-time guarantees") == 1
    strict = keep(Daemon(tmp_path, experiment(realtime=dict(required=True)), "strict", prefix=UNPRIVILEGED))
    assert strict.process.wait() == 1 and "realtime.required" in strict.log
    assert "realtime.required" in daemon.ctl("load", strict.config, status=1).stderr


def test_bad_frames_are_counted_and_never_used(running):
    daemon, grid = running()
    poison = grid.frame(grid.id + 1, changes={3: 999})
    fewer, more = (poison[:6] + struct.pack("<h", size) + (poison[8:] + bytes(8))[:size] for size in (48, 64))
    for frame in (
        b"",
        poison[:5],
        poison[:-1],
        fewer,
        poison + b"x",
        more,
        grid.frame(grid.id + 1, 2, {3: 999}),
        grid.frame(grid.id, changes={3: 999}),
        grid.frame(grid.id - 3, changes={3: 999}),
    ):
        grid.send(frame)
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.bind(("127.0.0.2", 0))
        stranger.sendto(poison, grid.peer)
    grid.run(10)
    status = daemon.status(1510)
    assert grid.enabled and status["samples"] == 1510
    assert {
        key: status["link"][key]
        for key in ("short", "long", "foreign_device", "foreign_host", "duplicate", "reordered")
    } == dict(short=4, long=2, foreign_device=1, foreign_host=1, duplicate=1, reordered=1)


def test_gaps_advance_time_and_wraps_and_restarts_do_not(running):
    daemon, grid = running(control=dict(schedule=[dict(at=0.16, p=5000)]))
    for _ in range(2):
        grid.coast()
    grid.step(stride=3)
    for jump in (2**31 - 12, 2**20, 2**32 - 12, 2**19):
        grid.id = jump
        grid.run(24)
    assert (daemon.status(1597)["periods"], daemon.status()["p_set"]) == (1599, 0)
    grid.run(2)
    until(lambda: daemon.status()["p_set"] == 5000)
    assert grid.enabled and daemon.status()["link"]["missed"] == 2


def test_second_block_device_ids_scaling_and_heartbeat(launch, keep):
    content = experiment(
        io=dict(
            device_id=1,
            reply_device_id=7,
            inputs=dict(dc_voltage=dict(position=6, scale=1.05)),
            outputs=dict(enable=dict(position=5, scale=-1, offset=1), heartbeat=3),
        )
    )
    grid = Grid(content)
    keep(grid.socket)
    daemon = launch(content)
    for k in range(5):
        grid.send(grid.frame(2 * k))
        assert grid.receive() == (0.5, 0.5, 0.5, k, 0, 1) and grid.device == 7
    until(lambda: daemon.status(5)["vdc"] == 840)
    assert daemon.status()["periods"] == 5


def test_a_trip_is_in_the_same_answer_named_and_latched(running):
    daemon, grid = running()
    assert grid.step({4: -250}) == OFF and set(grid.run(600)) == {OFF}
    trip = daemon.reach("tripped")["trip"]
    assert (trip["cause"], trip["channel"], trip["value"], trip["limit"], trip["sample"]) == (
        "overcurrent",
        "i2",
        -250,
        200,
        1500,
    )
    assert trip["text"] in daemon.log and trip["text"] in daemon.ctl("status").stdout


def test_a_dead_sensor_is_named_with_what_to_check(running):
    daemon, grid = running()
    assert "last cycle  tracking error 0." in daemon.ctl("status").stdout
    status = daemon.status(1500)
    assert (status["saturation"], status["limiting"]) == (0, 0)
    assert grid.run(200, changes={4: 0})[-1] == OFF
    status = daemon.reach("tripped")
    assert (status["trip"]["cause"], status["trip"]["channel"], status["tracking_error"]) == ("dead", "i2", None)
    assert "check its sensor's cable" in status["trip"]["text"]


def test_lateness_trips_only_with_a_budget(running, launch, keep):
    daemon, grid = running(realtime=dict(deadline=1e-7))
    assert daemon.status(1500)["overruns"] == 1500
    content = experiment(protection=dict(latency=1e-7, overruns=5))
    strict = Grid(content)
    keep(strict.socket)
    daemon = launch(content, name="strict")
    assert any(strict.step()[3] for _ in range(2000))
    strict.run(4)
    assert strict.receive() == OFF and daemon.reach("tripped")["trip"]["cause"] == "overruns"


def test_a_slow_sender_earns_a_warning(running):
    daemon, grid = running()
    until(lambda: grid.step() and "times real time" in daemon.log)
    assert grid.enabled


def test_a_monitor_measures_and_sends_nothing(launch, keep):
    content = experiment(control=None, converter=None, io=dict(outputs=None))
    grid = Grid(content)
    keep(grid.socket)
    daemon = launch(content)
    grid.amplitudes, grid.currents = [1, 1, 0], [0, 0, 0]
    for k in range(3000):
        grid.send(grid.frame(k))
        grid.sample += 1
        if k % 100 == 0:
            daemon.status(k)
    status = daemon.status(3000)
    assert status["tilt"] == pytest.approx(54.7356, abs=0.01) and status["sequence"] == "positive"
    assert (status["major"], status["minor"]) == pytest.approx((398.4, 230), abs=0.5)
    assert "only monitors" in daemon.ctl("start", status=1).stderr
    daemon.stop()
    grid.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        grid.receive()


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        return True
    except OSError:
        return False


@pytest.mark.parametrize(
    "host, io",
    [
        ("localhost", dict(format="villas-binary")),
        pytest.param("[::1]", {}, marks=pytest.mark.skipif(not has_ipv6(), reason="no IPv6 loopback")),
        ("127.0.0.1", dict(format="raw", encoding="float64", byte_order="dcba", header_bytes=6)),
    ],
)
def test_formats_and_addresses_close_the_loop(launch, keep, host, io):
    daemon = launch(experiment(io=dict(io, listen=f"{host}:{free_port()}", target=f"{host}:{free_port()}")))
    assert keep(simulator(daemon, "--duration", 0.3)).process.wait() == 0
    assert daemon.status(3000)["active"] == pytest.approx(10000, rel=0.02)


@pytest.mark.parametrize("name, power", [("gtnet", 10000), ("villas", 15000), ("six-phase", 10000), ("lcl", 50000)])
def test_the_examples_run_against_rotorsim(launch, keep, name, power):
    content = yaml.safe_load((CONFIG / f"{name}.yaml").read_text())
    content["io"].update(listen=f"127.0.0.1:{free_port()}", target=f"127.0.0.1:{free_port()}", timeout=30)
    daemon = launch(content)
    daemon.ctl("start")
    assert keep(simulator(daemon, "--duration", 0.35)).process.wait() == 0
    assert daemon.status(3500)["active"] == pytest.approx(power, rel=0.03)


def test_a_villas_datagram_may_hold_several_samples(launch, keep):
    content = experiment(io=dict(format="villas-binary"))
    peer = keep(socket.socket(type=socket.SOCK_DGRAM))
    peer.bind(("127.0.0.1", port_of(content["io"]["target"])))
    peer.settimeout(20)
    launch(content)
    peer.sendto(
        b"".join(struct.pack(">BBHIII7f", 0x20, 0, 7, k, 11, k, *[0] * 6, 800) for k in (5, 6, 7)),
        ("127.0.0.1", port_of(content["io"]["listen"])),
    )
    assert [peer.recv(99) for _ in range(3)] == [
        struct.pack(">BBHIII4f", 0x20, 0, 4, k, 11, k, *OFF) for k in (5, 6, 7)
    ]


def test_rotorsims_link_faults_are_ridden_over(launch, keep):
    daemon = launch(experiment())
    assert keep(simulator(daemon, CONFIG / "scenarios/bad-link.yaml")).process.wait() == 0
    status = daemon.status(9996)
    assert status["state"] == "running" and status["active"] == pytest.approx(10000, rel=0.02)
    assert [status["link"][key] for key in ("missed", "duplicate", "short", "restarts")] == [4, 5, 1, 1]


def test_rotorsim_keeps_its_own_time_and_a_watchdog(tmp_path, keep):
    content = experiment(sample_rate=1000, io=dict(outputs=dict(heartbeat=4)))
    peer = keep(socket.socket(type=socket.SOCK_DGRAM))
    peer.bind(("127.0.0.1", port_of(content["io"]["listen"])))
    peer.settimeout(20)
    sim = keep(simulator(write(tmp_path / "e.yaml", content), "--duration", 1, "--watchdog", 0.0205, pace="real-time"))
    peer.sendto(struct.pack("<hih5d", 1, 1, 40, 0.5, 0.5, 0.5, 1, 7), peer.recvfrom(999)[1])
    assert sim.process.wait() == 0
    assert "1000 samples" in sim.log and "1 answers, enabled for 21 samples" in sim.log


def test_probe_reads_udp_and_sends_nothing(tmp_path, keep):
    content = experiment(io=dict(format="raw", byte_order="dcba"), sample_rate=2000)
    sim = keep(
        simulator(
            write(tmp_path / "e.yaml", content),
            write(tmp_path / "s.yaml", dict(grid=dict(reversed=True))),
            pace="real-time",
        )
    )
    content["io"]["byte_order"] = "abcd"
    right, wrong = (
        subprocess.run([BUILD / "rotorctl", "probe", "--duration", "0.3", path], capture_output=True, text=True)
        for path in (tmp_path / "e.yaml", write(tmp_path / "wrong.yaml", content))
    )
    assert right.returncode == 0 and "negative (1, 3, 2)" in right.stdout and "sender sustains" in right.stdout
    assert wrong.returncode == 1 and "look right with byte_order: dcba\n" in wrong.stdout
    assert sim.stop() == 0 and " 0 answers" in sim.log


def test_status_has_the_latency_without_a_trace(running):
    daemon, _ = running()
    daemon.status(1500)
    latency = json.loads(daemon.ctl("status", "--json").stdout)["latency"]
    assert sum(count for _, _, count in latency["histogram"]) == latency["total"]["count"] == 1500
    assert 0 < latency["control"]["median_us"] < latency["total"]["median_us"] <= latency["total"]["max_us"]


@pytest.mark.plain
def test_the_status_is_right_after_more_events_than_the_ring_holds(tmp_path, launch, keep):
    content = experiment(io=dict(timeout=0.001), control=dict(autostart=False))
    grid = Grid(content)
    keep(grid.socket)
    daemon = launch(content, env=shim(tmp_path, delay="poll:0:900000")[0])
    (tmp_path / "hang").touch()
    while "came faster than they were read" not in daemon.log:
        grid.catch_up()
        time.sleep(0.002)  # each pause is a lost link, and each sample its return
        assert grid.id < 1e6
    (tmp_path / "hang").unlink()
    status = until(lambda: not (status := daemon.status())["link"]["live"] and status)
    assert status["events_dropped"] > 0 and status["trip"]["cause"] == "link-lost"


@pytest.mark.plain
def test_a_kernel_without_busy_polling_is_named(tmp_path, launch):
    daemon = launch(experiment(io=dict(busy_poll=5e-5)), allow_exit=True, env=shim(tmp_path, fault="busy:0")[0])
    assert daemon.process.wait() == 1 and "this kernel has no busy polling" in daemon.log


def test_a_raw_frame_may_be_as_long_as_gtnets(launch, keep):
    inputs = dict(voltages=[297, 298, 299], currents=[0, 1, 2], dc_voltage=3)
    outputs = dict(duties=[0, 1, 2], enable=299)
    content = experiment(io=dict(format="raw", encoding="float32", byte_order="abcd", inputs=inputs, outputs=outputs))
    peer = keep(socket.socket(type=socket.SOCK_DGRAM))
    peer.bind(("127.0.0.1", port_of(content["io"]["target"])))
    peer.settimeout(20)
    daemon = launch(content)
    frame = struct.pack(">300f", 0, 0, 0, 800, *[0] * 293, 10, 20, -30)
    peer.sendto(frame, ("127.0.0.1", port_of(content["io"]["listen"])))
    assert len(peer.recv(9999)) == 1200
    assert until(lambda: daemon.status()["voltages"]) == [10, 20, -30]
