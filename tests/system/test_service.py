"""The control socket, swaps, and life under a service manager."""

import hashlib
import json
import os
import signal
import stat
import subprocess
import sys

import pytest
import yaml
from lab import (
    BUILD,
    OFF,
    PATIENCE,
    ROOT,
    SANITIZED,
    UNPRIVILEGED,
    Daemon,
    Grid,
    Process,
    ctl,
    experiment,
    free_port,
    merged,
    rows_of,
    simulator,
    until,
    write,
)


def test_a_day_in_the_lab(launch, keep):
    daemon = launch(experiment(control=dict(autostart=False)))
    assert "still idle" in daemon.ctl("wait", "running", "--timeout", 0.05, status=1).stderr
    daemon.ctl("start")
    assert "synchronising, waiting for samples" in daemon.ctl("status").stdout
    keep(simulator(daemon))
    daemon.ctl("wait", "running")
    daemon.ctl("set", "p=-15000", "q=4000", "ramp=0.05", "kp=5")
    until(
        lambda: (s := daemon.status())["p_set"] == -15000 and abs(s["active"] + 15000) + abs(s["reactive"] - 4000) < 500
    )
    assert daemon.status()["gains"]["kp"] == 5
    daemon.ctl("stop")
    daemon.ctl("wait", "idle")
    assert f"uid {os.getuid()}: set p=-15000 q=4000" in daemon.log
    assert hashlib.sha256(daemon.config.read_bytes()).hexdigest() in daemon.log
    assert stat.S_IMODE(daemon.socket.stat().st_mode) == 0o660
    until(lambda: daemon.notice() == "STATUS=test: idle")


def test_the_python_example_drives_a_sweep(launch, keep):
    daemon = launch(experiment(control=dict(autostart=False)))
    keep(simulator(daemon))
    done = subprocess.run(
        [sys.executable, "-B", ROOT / "examples/sweep.py", daemon.socket], capture_output=True, text=True
    )
    rows = [list(map(float, line.split(","))) for line in done.stdout.splitlines()[1:]]
    assert len(rows) == 5 and all(abs(row[0] - row[1]) < 500 for row in rows), done.stderr
    daemon.reach("idle")


@pytest.mark.parametrize(
    "words, cause",
    [
        (["p=abc"], "expected a number"),
        (["kp=100", "p=1"], "unstable"),
        (["damping=2"], "out of range"),
        (["x=1"], "cannot set 'x'"),
        (["p"], "NAME=VALUE"),
        (["ramp=1"], "a ramp needs a set-point"),
        (["p=inf"], "expected a number"),
    ],
)
def test_set_is_checked_like_the_file(running, words, cause):
    daemon, grid = running()
    assert cause in daemon.ctl("set", *words, status=2).stderr
    grid.run(5)
    assert (daemon.status()["p_set"], daemon.status()["gains"]["kp"]) == (10000, pytest.approx(5.8))


def test_set_warns_and_derives_as_the_file_does(tmp_path, running):
    daemon, _ = running(1000)
    assert daemon.ctl("set", "kp=4").stderr == ""
    checked = ctl("check", "--json", write(tmp_path / "same.yaml", merged(daemon.content, control=dict(kp=16))))
    warning = daemon.ctl("set", "kp=16").stderr.partition("warning: ")[2]
    assert "the margins are thin" in warning and warning in checked.stderr and warning in daemon.log
    assert daemon.status()["gains"]["ki"] == json.loads(checked.stdout)["loop"]["ki"] == pytest.approx(2000)
    daemon.ctl("set", "ki=300")
    daemon.ctl("set", "kp=5")
    assert daemon.status()["gains"]["ki"] == 300


def test_bad_clients_delay_nobody(running, keep):
    daemon, grid = running()
    silent = [keep(daemon.connect()) for _ in range(40)]
    silent[-1].sendall(b'{"command": "sto')
    silent[-2].sendall(b'{"command": "samples"}\n' * 50)
    for request in (b"\xff\0", b"[]", b'{"command": 7}', b"[" * 100000, b'{"command": "load"}', b"x" * 2**21):
        with daemon.connect() as client:
            try:
                client.sendall(request + b"\n")
            except BrokenPipeError:
                pass
            reply = json.loads(client.makefile().readline())
            assert not reply["ok"] and reply["status"] == 2
        grid.run(5)
    with daemon.connect() as client:
        client.sendall(b'{"command": "status"}\r\n' * 2 + b'{"command": "status"}')
        client.shutdown(1)
        assert [json.loads(line)["state"] for line in client.makefile()] == ["running"] * 3


def test_a_single_daemon_is_found_without_its_socket(tmp_path, keep):
    env = {**os.environ, "XDG_RUNTIME_DIR": str(tmp_path)}
    assert "no rotord named one" in ctl("--instance", "one", "status", env=env, status=1).stderr
    for name in ("one", "two"):
        config = write(tmp_path / f"{name}.yaml", experiment(name=name))
        keep(Process([BUILD / "rotord", "--config", config], tmp_path / f"{name}.log", env))
        ctl("wait", "synchronising", "--instance", name, env=env)
        if name == "one":
            assert "experiment  one" in ctl("status", env=env).stdout
    assert "daemons are running" in ctl("status", env=env, status=2).stderr


def test_stop_all_reaches_every_daemon_past_one_that_hangs(tmp_path, keep):
    env, names = {**os.environ, "XDG_RUNTIME_DIR": str(tmp_path)}, [f"all{os.getpid()}{k}" for k in "abc"]
    ours = "--instance", f"all{os.getpid()}?"  # this computer's own daemons are left alone
    assert "no rotord named" in ctl("stop", "--all", *ours, env=env, status=1).stderr
    daemons = []
    for name in names:
        config = write(tmp_path / f"{name}.yaml", experiment(name=name))
        daemons.append(keep(Process([BUILD / "rotord", "--config", config], tmp_path / f"{name}.log", env)))
        ctl("wait", "synchronising", "--instance", name, env=env)
    daemons[0].process.send_signal(signal.SIGSTOP)
    stop = keep(Process([BUILD / "rotorctl", "stop", "--all", "--now", *ours], tmp_path / "stop.log", env))
    for name in names[1:]:
        ctl("wait", "idle", "--instance", name, env=env)
    daemons[0].process.kill()
    assert stop.process.wait(PATIENCE) == 1
    assert f"{names[0]}/control.sock: rotord did not answer" in stop.log and f"{names[2]}: idle" in stop.log
    assert ctl("stop", "--all", *ours, env=env).stdout == "".join(f"{name}: idle\n" for name in names[1:])


def test_set_says_what_is_in_force_and_warns_of_what_cannot_be_given(running):
    daemon, grid = running()
    assert daemon.status()["set_point"] == dict(
        p=10000, q=0, dc_voltage=None, manual=False, voltage=None, frequency=None
    )
    checked = daemon.ask("set", p=5e4, q=4e4, check=True)
    assert checked["set_point"]["p"] == 5e4 and "asks for 64031.2 VA" in checked["warnings"][0]
    assert not daemon.status()["set_point"]["manual"]
    done = daemon.ctl("set", "q=\N{MINUS SIGN}40 kvar")
    assert (done.stdout, done.stderr) == ("test: running, set to 10 kW and -40 kvar\n", "")
    for gains in [], ["kp=5"]:
        assert "the set-point asks for 64031.2 VA" in daemon.ctl("set", "p=50kW", *gains).stderr
    assert daemon.status()["set_point"] == dict(
        p=5e4, q=-4e4, dc_voltage=None, manual=True, voltage=None, frequency=None
    )
    daemon.ctl("load", write(daemon.folder / "low.yaml", merged(daemon.content, converter=dict(dc_voltage=680))))
    assert "needs a DC voltage of 754 V, but has 680 V" in daemon.ctl("set", "p=0", "q=40kvar").stderr


@pytest.mark.parametrize("now, at_once", [(1, True), ("true", True), ([], True), (0, False), (None, False)])
def test_a_stop_is_obeyed_whatever_type_its_now_has(running, now, at_once):
    daemon, grid = running()
    reply = daemon.ask("stop", now=now)
    assert (reply["state"] == "idle", reply["stopping"], "warnings" in reply) == (at_once, not at_once, at_once)


def test_a_field_of_the_wrong_type_refuses_the_whole_request(running):
    daemon, grid = running()
    text = daemon.config.read_text()
    for command, fields, name in (
        ("set", dict(p=1, q=None), "q: "),
        ("set", dict(p=1, ramp=[1]), "ramp: "),
        ("set", dict(p=1, check=1), "'check'"),
        ("set", dict(kp=5, check=True), "'check'"),
        ("load", dict(text=text, path=3), "'path'"),
        ("load", dict(text=text, hex=3), "'hex'"),
        ("load", dict(text=text, hex="xyz"), "'hex'"),
        ("record", dict(action=True), "'action'"),
        ("commission", dict(current="9"), "'current'"),
    ):
        assert name in daemon.ask(command, **fields)["error"]
    status = daemon.status()
    assert (status["set_point"]["p"], status["swaps"], status["gains"]["kp"]) == (10000, 0, pytest.approx(5.8))


def test_watch_repeats(tmp_path, launch, keep):
    command = [BUILD / "rotorctl", "--socket", launch(experiment()).socket, "status", "--watch", "--json"]
    watch = keep(Process(command + ["--interval", 0.01], tmp_path / "watch.log"))
    until(lambda: watch.log.count("\n") > 2)
    assert watch.stop() == 0 and json.loads(watch.log.splitlines()[1])["experiment"] == "test"


@pytest.mark.parametrize("way", ["load", "SIGHUP"])
def test_a_hot_swap_keeps_the_converter_running_without_a_bump(running, way):
    daemon, grid = running(2500)
    write(
        daemon.config,
        merged(
            daemon.content,
            name="next",
            frame=dict(estimator="clarke"),
            control=dict(harmonics=[5], schedule=[dict(at=0, p=10000), dict(at=0.05, p=2000)]),
        ),
    )
    if way == "load":
        daemon.ctl("load", daemon.config)
    else:
        daemon.process.send_signal(signal.SIGHUP)
    until(lambda: daemon.status()["experiment"] == "next")
    assert all(grid.step()[3] and abs(grid.power - 10000) < 100 for _ in range(500))
    grid.run(400)
    assert grid.power == pytest.approx(2000, abs=150)


def test_a_bad_file_or_link_leaves_the_old_experiment(tmp_path, running, keep):
    daemon, grid = running()
    busy = merged(daemon.content, name="busy", io=dict(listen=daemon.content["io"]["target"], target="127.0.0.1:9"))
    absent = yaml.safe_load((ROOT / "config/modbus-tcp.yaml").read_text().replace(":1502", f":{free_port()}"))
    assert "in use" in daemon.ctl("load", write(tmp_path / "busy.yaml", busy), status=1).stderr
    assert "cannot reach" in daemon.ctl("load", write(tmp_path / "absent.yaml", absent), status=1).stderr
    daemon.config.write_text("name: [")
    daemon.ctl("load", daemon.config, status=2)
    assert daemon.ask("load", text="nmae: x")["error"].startswith("experiment:1:1: unknown key")
    daemon.process.send_signal(signal.SIGHUP)
    until(lambda: "reload refused" in daemon.log)
    assert grid.step()[3] == 1 and daemon.status()["experiment"] == "test"


def test_another_converter_stops_in_order_first(tmp_path, launch, keep):
    """By the recording's samples. The ramp is cut short only if they have come too slowly for it."""
    daemon = launch(experiment(record=dict(continuous=True)))
    sim = keep(simulator(daemon, pace="paced"))
    daemon.status(2000)
    other = merged(
        daemon.content, name="other", converter=dict(inductance=2.1e-3), control=dict(autostart=False, stop_time=1)
    )
    assert daemon.ctl("load", write(tmp_path / "other.yaml", other)).stdout == "other: idle\n"
    sim.stop()
    (run,) = tmp_path.glob("runs/*-test")
    notes = {note.get("command"): note for note in map(json.loads, (run / "events.jsonl").read_text().splitlines())}
    rows = rows_of(next(run.glob("*.csv")).read_text())
    ramp = [row["active"] for row in rows if row["enable"] and round(row["t"] * 1e4) > notes["stop"]["sample"]]
    if notes["halt"]["time"] - notes["stop"]["time"] < 0.5:
        assert len(ramp) >= 490 and ramp[0] > 9000 and abs(ramp[-1]) < 500
    grid = Grid(daemon.content)
    keep(grid.socket)
    grid.id = 10**6
    grid.send(grid.frame(grid.id + 1))
    until(lambda: grid.receive() == OFF and grid.answered == grid.id + 1)


@pytest.mark.parametrize("changes", [{}, dict(sample_rate=8000)], ids=["hot", "cold"])
def test_a_swap_never_clears_a_trip(tmp_path, running, changes):
    daemon, grid = running()
    grid.step({0: float("nan")})
    daemon.ctl("load", write(tmp_path / "next.yaml", merged(daemon.content, **changes)))
    assert "not-finite: v1 is nan at sample 1500" in daemon.ctl("wait", "running", status=1).stderr
    assert "reset it first" in daemon.ctl("start", status=1).stderr
    assert daemon.ctl("reset").stdout == "test: idle\n"


def test_a_thousand_swaps_under_traffic(running):
    daemon, grid = running()
    texts = [
        yaml.safe_dump(
            merged(daemon.content, name=f"swap-{k}", control=dict(harmonics=harmonics, schedule=[dict(at=0, p=10000)]))
        )
        for k, harmonics in enumerate(([5], []))
    ]
    count = 50 if SANITIZED else 1000
    with daemon.connect() as client:
        replies = client.makefile()
        for k in range(count):
            if k == count // 5:
                memory = daemon.kibibytes("RssAnon")
            client.sendall(json.dumps(dict(command="load", text=texts[k % 2])).encode() + b"\n")
            assert all(answer[3] for answer in grid.run(20))
            assert json.loads(replies.readline())["experiment"] == f"swap-{k % 2}"
    assert (daemon.status(1500 + 20 * count)["swaps"], daemon.status()["link"]["missed"]) == (count, 0)
    assert grid.power == pytest.approx(10000, rel=0.01)
    if not SANITIZED:  # they hold on to freed memory
        assert daemon.kibibytes("RssAnon") - memory < 1024


def test_after_sigkill_off_goes_to_the_link_in_force_and_nothing_restarts(tmp_path, launch, keep):
    daemon, moved = launch(experiment()), experiment()
    grid = Grid(moved)
    keep(grid.socket)
    daemon.ctl("load", write(tmp_path / "moved.yaml", moved))
    assert grid.run(1000)[-1][3] == 1
    daemon.process.kill()
    daemon.process.wait()
    subprocess.run([BUILD / "rotord", "--off", "--socket", daemon.socket], check=True)
    assert set(grid.drain()) == {OFF}
    again = launch(moved)
    assert set(grid.run(1500)) == {OFF} and "autostart was ignored" in again.ctl("status").stdout
    assert again.stop() == 0
    assert launch(moved).status()["state"] == "synchronising"


def test_two_daemons_cannot_claim_one_socket_or_link(tmp_path, running, keep):
    daemon, grid = running()
    same_target = experiment(io=dict(target=daemon.content["io"]["target"]))
    for name, content, cause in (("same", daemon.content, "already in use"), ("target", same_target, "another rotord")):
        rival = keep(Daemon(tmp_path, content, name))
        assert rival.process.wait() == 1 and cause in rival.log
    done = subprocess.run(
        [BUILD / "rotord", "-c", write(tmp_path / "free.yaml", experiment()), "-s", daemon.socket],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "another rotord" in done.stderr
    assert grid.step()[3] == 1 and daemon.status()["state"] == "running"


def test_a_socket_named_like_the_file_leaves_the_file_alone(tmp_path, keep):
    config = write(tmp_path / "bench.yaml", experiment())
    daemon = keep(Process([BUILD / "rotord", "-c", config, "-s", "bench"], tmp_path / "log"))
    ctl("--socket", tmp_path / "bench", "wait", "synchronising")
    assert daemon.stop() == 0 and sorted(path.name for path in tmp_path.iterdir()) == ["bench.yaml", "log"]


def test_a_log_that_nobody_reads_does_not_keep_the_converter_on(tmp_path, keep):
    content = experiment()
    grid = Grid(content)
    keep(grid.socket)
    command = ["--socket", tmp_path / "s"]
    daemon = keep(
        subprocess.Popen(
            [*UNPRIVILEGED, BUILD / "rotord", "-c", write(tmp_path / "e.yaml", content), *command],
            stderr=subprocess.PIPE,
            pipesize=4096,
        )
    )
    try:
        ctl(*command, "wait", "synchronising")
        for _ in range(40):
            ctl(*command, "load", tmp_path / "e.yaml")
        assert grid.run(1000)[-1][3] == 1
        daemon.terminate()
        assert grid.receive() == OFF and daemon.wait(20) == 0
    finally:
        daemon.kill()
