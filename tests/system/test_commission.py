"""rotorctl commission as a user meets it, and the random benches."""

import json
import os
import signal
import subprocess
from pathlib import Path

import benches
import pytest
import yaml
from lab import BUILD, CONFIG, OFF, Grid, Process, ctl, experiment, free_port, merged, simulator, until, write

BENCH = dict(
    noise=0.002,
    grid=dict(scr=15),
    filter=dict(inductance=0.6e-3, capacitance=40e-6, damping=0.1, grid_side=0.2e-3),
    bridge=dict(delay=3, dead_time=2e-6),
    sensors=dict(bandwidth=3000, currents=dict(order=[2, 1, 3], gain=[1, 1, -1], offset=[2, 0, 0])),
)


def nameplate(**changes):
    return merged(experiment(converter=dict(inductance=0.5e-3), control=dict(current_limit=135)), **changes)


def test_its_lines_make_a_bench_run_that_the_nameplate_cannot(tmp_path, launch):
    content = nameplate()
    file, scenario = write(tmp_path / "e.yaml", content), write(tmp_path / "s.yaml", BENCH)
    assert "tripped" in ctl("simulate", file, scenario, status=1).stderr
    with simulator(file, scenario):
        done = ctl("commission", "--yes", "--current", 100, file, env={**os.environ, "TMPDIR": str(tmp_path)})
    assert "a reading past 100 A trips" in done.stderr and "i3 is on phase 3, and inverted" in done.stdout
    assert not list(tmp_path.glob("rotorctl-*"))
    lines = yaml.safe_load(done.stdout)
    assert lines["converter"]["delay"] == 3 and lines["control"]["self_test"]
    daemon = launch(merged(content, **lines))
    assert "the current loop" not in daemon.log
    with simulator(file, scenario, "--duration", 0.4) as bench:  # which is wired as the first file says
        bench.process.wait()
    status = daemon.status(4000)
    assert status["state"] == "running" and status["active"] == pytest.approx(10000, rel=0.15)


def test_over_modbus_the_links_own_delay_is_not_the_files(tmp_path, keep):
    content = yaml.safe_load((CONFIG / "modbus-tcp.yaml").read_text())
    content["io"].update(target=f"127.0.0.1:{free_port(1)}", connection="exchange", timeout=5)
    content["io"]["inputs"]["table"] = "holding"
    content["io"]["outputs"] = dict(duties=[20, 22, 24], enable=26)
    file = write(tmp_path / "e.yaml", content)
    keep(simulator(file))
    found = json.loads(ctl("commission", "--yes", "--json", file).stdout)
    assert (found["delay"], found["settings"]["converter"]["delay"]) == (2, 1)
    assert found["inductance"] == pytest.approx(4e-3, rel=0.05)


@pytest.mark.parametrize("typed, cause", [(None, "--yes confirms"), (b"y\n", "not confirmed"), (b"yes\n", "samples")])
def test_nothing_is_sent_without_a_yes(tmp_path, keep, typed, cause):
    content = nameplate()
    grid, (keyboard, terminal) = Grid(content), os.openpty()
    keep(grid.socket)
    os.write(keyboard, typed or b"")
    file = write(tmp_path / "e.yaml", content)
    done = ctl("commission", "--timeout", 0.1, file, stdin=terminal if typed else subprocess.DEVNULL, status=None)
    os.close(keyboard)
    os.close(terminal)
    assert done.returncode == (1 if typed else 2) and cause in done.stderr.splitlines()[-1]
    assert set(grid.drain()) == ({OFF} if typed == b"yes\n" else set())


@pytest.mark.parametrize(
    "changes, options, cause",
    [
        ({}, ["--current", 50], "can drive 82 A through 0.0005 H, which is past --current (50 A)"),
        (dict(control=dict(current_limit=40)), ["--current", 100], "past protection.overcurrent"),
        (dict(control=None, converter=None, io=dict(outputs=None)), [], "only monitors"),
    ],
)
def test_what_cannot_be_done_is_refused_first(tmp_path, changes, options, cause):
    file = write(tmp_path / "e.yaml", nameplate(**changes))
    assert cause in ctl("commission", "--yes", *options, file, status=2).stderr


def test_a_trip_and_a_busy_link_are_named(tmp_path, keep, launch):
    file = write(tmp_path / "e.yaml", nameplate())
    with simulator(file, write(tmp_path / "s.yaml", dict(sensors=dict(currents=dict(offset=[0, 12, 0]))))):
        assert "tripped: offset: i2" in ctl("commission", "--yes", file, status=1).stderr
    busy = launch(nameplate())
    assert "in use" in ctl("commission", "--yes", busy.config, status=1).stderr


@pytest.mark.parametrize("whom, how", [("rotorctl", "SIGINT"), ("rotorctl", "SIGKILL"), ("rotord", "SIGKILL")])
def test_an_end_in_the_middle_of_a_pulse_sends_off(tmp_path, keep, whom, how):
    content = experiment()
    grid = Grid(content)
    keep(grid.socket)
    command = [BUILD / "rotorctl", "commission", "--yes", write(tmp_path / "e.yaml", content)]
    tool = keep(Process(command, tmp_path / "log", dict(TMPDIR=str(tmp_path))))
    pid = tool.process.pid
    until(
        lambda: (sockets := list(tmp_path.glob("rotorctl-*/control.sock")))
        and not ctl("--socket", *sockets, "status", status=None).returncode
    )
    while not grid.enabled:
        grid.step()
    child = int(Path(f"/proc/{pid}/task/{pid}/children").read_text())
    os.kill(pid if whom == "rotorctl" else child, getattr(signal, how))
    assert grid.receive() == OFF
    assert tool.process.wait() != 0
    if how == "SIGINT" or whom == "rotord":
        assert ("interrupted" if how == "SIGINT" else "rotord was killed") in tool.log


@pytest.mark.plain
@pytest.mark.parametrize(
    "mode, seeds, outcome",
    [("hold", 12, "holds"), ("wiring", 5, "named"), ("verdict", 8, "both"), ("measure", 3, "measured")],
)
def test_seeded_benches(tmp_path, mode, seeds, outcome):
    outcomes, faults = benches.run(BUILD / "rotorctl", getattr(benches, mode), range(seeds), tmp_path)
    assert faults == [] and sum(count for name, count in outcomes.items() if name.startswith(outcome)) > 0.7 * seeds


def commissioned(tmp_path, file, scenario, *options, status=0):
    stand_in = write(tmp_path / "stand-in.yaml", yaml.safe_load(file.read_bytes()))
    with simulator(stand_in, write(tmp_path / "s.yaml", scenario)):
        return ctl("commission", "--yes", "--current", 100, *options, file, status=status)


@pytest.mark.offline
@pytest.mark.parametrize(
    "style, newline, encoding", [(False, "\r\n", "utf-8-sig"), (None, "\n", "utf-16"), (True, "\n", "utf-8")]
)
def test_its_findings_go_into_the_file_among_the_comments(tmp_path, style, newline, encoding):
    content, file = nameplate(), tmp_path / "e.yaml"
    lines = yaml.safe_dump(content, default_flow_style=style, sort_keys=False).splitlines()
    noted = [line + f"  # µ{k}" * (not line.strip().startswith("- ")) for k, line in enumerate(lines)]
    file.write_text("\n".join(["# Prüfstand", *noted, ""]), encoding=encoding, newline=newline)
    before = file.read_bytes()
    found = yaml.safe_load(commissioned(tmp_path, file, BENCH, "--write").stdout)
    assert yaml.safe_load(file.read_bytes()) == merged(content, **found)
    text = file.read_bytes().decode()
    assert all(line[line.index("#") :] in text for line in noted if "#" in line) and text.startswith("# Prüfstand")
    assert text.count("\n") == text.count(newline)
    assert [copy.read_bytes() for copy in tmp_path.glob("e.yaml.before-*")] == [before]


@pytest.mark.offline
def test_a_file_whose_anchor_would_change_another_key_is_left_alone(tmp_path):
    file = write(tmp_path / "e.yaml", nameplate(converter=dict(delay=1), io=dict(device_id=1)))
    file.write_text(file.read_text().replace("delay: 1", "delay: &one 1").replace("device_id: 1", "device_id: *one"))
    before = file.read_bytes()
    done = commissioned(tmp_path, file, BENCH, "--write", status=None)
    assert done.returncode and "left as it was" in done.stderr and "delay: 3" in done.stdout
    assert file.read_bytes() == before


@pytest.mark.plain
def test_a_dc_sensor_that_is_off_is_named(tmp_path):
    done = commissioned(tmp_path, write(tmp_path / "e.yaml", experiment()), dict(sensors=dict(dc_gain=0.8)), status=1)
    assert "of 800 V in place of 640 V, so check the DC sensor" in done.stderr


@pytest.mark.plain
def test_a_stall_is_named_where_no_filter_fits(tmp_path):
    """A grid that keeps changing makes the misfit, whenever the pulses come."""
    changes = [dict(at=k / 20, scr=3 if k % 2 else 100) for k in range(40)]
    drops = [dict(at=k / 100, kind="drop", count=1) for k in range(15, 100)]
    file = write(tmp_path / "e.yaml", experiment())
    done = commissioned(tmp_path, file, dict(faults=drops, events=changes), status=1)
    assert "a stall is the likely cause" in done.stderr
