"""Coasting over real links, and what is refused."""

import cmath
import json
import signal
import socket
import time

import pytest
import yaml
from lab import CONFIG, HEADER, PATIENCE, Grid, ctl, experiment, free_port, merged, port_of, rows_of, shim, simulator
from lab import until, write

COAST = dict(cosines=[4, 5, 6], sines=[7, 8, 9], angle=10)
NUMBERED = dict(inputs=dict(counter=7, applied=8), outputs=dict(coast=COAST, sample=11))


def over_modbus(**changes):
    def block(first):
        return [dict(position=first + k, encoding="int16", scale=1e-4) for k in range(3)]

    content = yaml.safe_load((CONFIG / "modbus-tcp.yaml").read_text())
    coast = dict(cosines=block(9), sines=block(12), angle=15)
    outputs = dict(sample=dict(position=8, encoding="uint16"), coast=coast)
    io = dict(target=f"127.0.0.1:{free_port(socket.SOCK_STREAM)}", timeout=5, outputs=outputs)
    io["inputs"] = dict(applied=dict(position=15, encoding="uint16"))
    return merged(merged(content, io=io, control=dict(autostart=True)), **changes)


def test_an_answer_holds_its_samples_number_and_the_phasors_of_its_duties(running):
    _, grid = running(3000, io=dict(outputs=dict(coast=COAST, sample=11)))
    grid.id += 40000 - grid.id % 32768
    grid.run(2000)
    first, later = grid.step(), grid.run(37)[-1]
    assert (first[11], later[11]) == ((grid.id - 37) % 32768, grid.id % 32768)
    turn = cmath.rect(1, 37 * first[10])
    coasted = [0.5 + (complex(c, s) * turn).real for c, s in zip(first[4:7], first[7:10])]
    assert coasted == pytest.approx(later[:3], abs=2e-4)
    assert grid.step({3: 300})[3:11] == (0,) * 8


@pytest.mark.parametrize("link", ["udp", "modbus"])
def test_status_has_the_true_delay_and_warns_of_another(tmp_path, launch, keep, link):
    daemon = launch(experiment(io=NUMBERED) if link == "udp" else over_modbus())
    assert daemon.status()["far_end"]["delay"] is None
    keep(simulator(daemon, write(tmp_path / "s.yaml", dict(bridge=dict(delay=2)))))
    assert until(lambda: daemon.status()["far_end"]["delay"]) == 2
    assert "the gains are for a delay of 1; change converter.delay by +1" in daemon.ctl("status").stdout
    until(lambda: "applies each answer after 2 sample(s)" in daemon.log)


def test_a_run_with_lost_samples_coasts_is_counted_and_replays(tmp_path, launch, keep):
    daemon = launch(experiment(io=NUMBERED, record=dict(continuous=True)))
    faults = [dict(at=0.3, kind="drop", count=200), dict(at=0.4, kind="drop", count=50)]
    bench = keep(simulator(daemon, write(tmp_path / "s.yaml", dict(duration=0.5, faults=faults))))
    assert bench.process.wait() == 0 and "coasted through 2 stall(s), the longest 20.0 ms" in bench.log
    status = daemon.status(4750)
    assert status["state"] == "running" and status["far_end"]["stalls"] == 2
    assert status["far_end"]["longest_stall_s"] == pytest.approx(0.02, abs=3e-4)
    daemon.stop()
    (run,) = (tmp_path / "runs").iterdir()
    assert max(row["late"] for row in rows_of(next(run.glob("*.csv")).read_text())) >= 199
    assert "bit for bit" in ctl("replay", run).stdout


def test_a_backlog_shows_a_stall_that_the_far_end_does_not_tell_of(running):
    daemon, grid = running(io=dict(outputs=dict(coast=COAST)))
    assert daemon.status(1500)["far_end"]["stalls"] == 0
    daemon.process.send_signal(signal.SIGSTOP)
    until(lambda: "(stopped)" in (daemon.threads()["acquisition"] / "status").read_text())
    for k in range(3):
        grid.send(grid.frame(grid.id + 1 + k))
    time.sleep(0.002)
    daemon.process.send_signal(signal.SIGCONT)
    assert daemon.status(1503)["far_end"]["stalls"] == 1


@pytest.mark.plain
def test_the_example_survives_being_stopped_twenty_times(launch, keep):
    content = yaml.safe_load((CONFIG / "coast.yaml").read_text())
    content["io"].update(listen=f"127.0.0.1:{free_port()}", target=f"127.0.0.1:{free_port()}", timeout=5)
    daemon = launch(content)
    bench = keep(simulator(daemon, pace="real-time"))
    until(lambda: daemon.status()["p_set"] == 25000)
    for _ in range(20):
        daemon.status(daemon.status()["samples"] + 500)
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(0.01)
        daemon.process.send_signal(signal.SIGCONT)
    status = daemon.status(daemon.status()["samples"] + 500)
    assert status["state"] == "running" and status["far_end"]["stalls"] > 0
    assert bench.stop() == 0 and "coasted through" in bench.log and "watchdog" not in bench.log


@pytest.mark.plain
def test_a_modbus_node_coasts_too(launch, keep):
    daemon = launch(over_modbus(control=dict(self_test=False, schedule=[dict(at=0, p=15000)])))
    bench = keep(simulator(daemon, pace="real-time"))
    daemon.reach("running")
    daemon.status(daemon.status()["samples"] + 600)
    daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(0.02)
    daemon.process.send_signal(signal.SIGCONT)
    status = daemon.status(daemon.status()["samples"] + 200)
    assert status["state"] == "running" and status["far_end"]["longest_stall_s"] > 0.01
    assert bench.stop() == 0 and "coasted through" in bench.log


def test_commissioning_moves_the_phasors_with_their_duties(tmp_path, keep):
    file = write(tmp_path / "e.yaml", experiment(io=NUMBERED))
    keep(simulator(file, write(tmp_path / "s.yaml", dict(bridge=dict(order=[2, 1, 3])))))
    outputs = yaml.safe_load(ctl("commission", "--yes", file).stdout)["io"]["outputs"]
    assert outputs == dict(duties=[1, 0, 2], coast=dict(cosines=[5, 4, 6], sines=[8, 7, 9]))


@pytest.mark.offline
def test_check_says_how_long_held_duties_last(tmp_path):
    def check(**io):
        return ctl("check", write(tmp_path / "e.yaml", experiment(io={"timeout": None, **io})))

    assert "to the trip level in 1.6 ms" in check().stdout
    assert "io.timeout: a stall of 5 ms is not yet a trip" in check().stderr
    assert check(timeout=0.0015).stderr == check(**NUMBERED).stderr == ""
    assert "for up to 30 ms. Meanwhile the converter is in open loop" in check(**NUMBERED).stdout
    assert "held duties" not in ctl("simulate", write(tmp_path / "e.yaml", experiment())).stderr
    assert json.loads(ctl("check", "--json", CONFIG / "coast.yaml").stdout)["warnings"] == []


def coarse(**keys):
    return dict(io=dict(outputs=dict(coast=dict(angle=dict(position=15, encoding="uint16", **keys)))))


@pytest.mark.offline
@pytest.mark.parametrize(
    "content, cause",
    [
        (experiment(io=dict(outputs=dict(coast=dict(COAST, sines=[7, 8])))), "needs 3 cosines, 3 sines and the angle"),
        (experiment(io=dict(outputs=dict(coast=dict(angle=4)))), "needs 3 cosines"),
        (experiment(io=dict(outputs=dict(coast=dict(COAST, angle=3)))), "overlaps io.outputs.enable"),
        (experiment(io=dict(inputs=dict(applied=7))), "needs io.outputs.sample"),
        (experiment(io=dict(format="raw", outputs=dict(sample=4))), "needs io.inputs.counter"),
        (over_modbus(**coarse(scale=1e-3)), "in steps of at most 0.00015"),
        (over_modbus(**coarse(scale=1e-6)), "holds 0 to 0.065535"),
        (over_modbus(io=dict(outputs=dict(coast=dict(angle=30)))), "must be written in one request"),
    ],
)
def test_what_a_far_end_could_not_use_is_refused(tmp_path, content, cause):
    assert cause in ctl("check", write(tmp_path / "e.yaml", content), status=2).stderr


@pytest.mark.parametrize("handoff", [True, False])
def test_with_or_without_the_handoff_commands_swaps_and_losses_work(tmp_path, running, handoff):
    daemon, grid = running(realtime=dict(handoff=handoff), io=dict(priority=6))
    daemon.ctl("set", "p=5000")
    daemon.ctl("load", write(tmp_path / "next.yaml", merged(daemon.content, realtime=dict(handoff=not handoff))))
    assert all(answer[3] for answer in grid.run(300))
    daemon.ctl("stop", "--now")
    assert grid.receive()[3] == 0


@pytest.mark.plain
def test_a_daemon_that_is_held_up_sees_no_stall_in_lockstep(tmp_path, running):
    options = dict(env=shim(tmp_path, "sendto:0:300")[0])
    daemon, _ = running(1000, options, io=dict(outputs=dict(coast=COAST)))
    assert daemon.status(1000)["far_end"]["stalls"] == 0


def test_both_ways_give_the_same_answers(tmp_path, launch, keep):
    def answers(handoff):
        content = experiment(io=dict(outputs=dict(coast=COAST)), realtime=dict(handoff=handoff))
        grid = Grid(content)
        keep(grid.socket)
        daemon = launch(content, name=f"handoff-{handoff}")
        result = grid.run(2000)
        switches = (daemon.threads()["control"] / "status").read_text().split("\nvoluntary_ctxt_switches:")[1]
        return result, int(switches.split()[0])

    (three, busy), (one, idle) = answers(True), answers(False)
    assert three == one and three[-1][3] == 1 and idle < busy / 2


def test_a_lockstep_simulator_takes_a_late_answer_to_a_sample_that_it_has_repeated(tmp_path, keep):
    content = experiment(io=NUMBERED)
    daemon = keep(socket.socket(type=socket.SOCK_DGRAM))
    daemon.bind(("127.0.0.1", port_of(content["io"]["listen"])))
    daemon.settimeout(PATIENCE)
    keep(simulator(write(tmp_path / "e.yaml", content)))
    first, sender = daemon.recvfrom(2048)
    assert daemon.recv(2048)[HEADER.size :] == first[HEADER.size :]
    daemon.sendto(HEADER.pack(*HEADER.unpack_from(first)[:2], 8 * 16) + bytes(8 * 16), sender)
    until(lambda: daemon.recv(2048)[HEADER.size :] != first[HEADER.size :], 3)
