"""rotorctl sweep, in simulation and on a live daemon."""

import csv
import json
import signal

import pytest
from lab import BUILD, CONFIG, PATIENCE, Process, ctl, experiment, simulator, until, write

PAPER = CONFIG / "unbalance.yaml", CONFIG / "scenarios/unbalance.yaml"


def points_in(folder):
    return json.loads((folder / "sweep.json").read_text())["points"]


def test_each_point_is_the_simulation_of_its_values_however_many_run_at_once(tmp_path):
    varied = "--vary", "p=10 kW:-5 kW:5 kW", "--vary", "control.harmonics=[3],[3, 5, 7]"
    for jobs in "13":
        ctl("sweep", *PAPER, *varied, "--set", "scenario.duration=0.5", "--jobs", jobs, "-o", tmp_path / jobs)
    assert (tmp_path / "1/sweep.csv").read_text() == (tmp_path / "3/sweep.csv").read_text()
    points = points_in(tmp_path / "3")
    assert [list(point["values"].values()) for point in points] == [
        [p, harmonics] for p in (10000, 5000) for harmonics in ("[3]", "[3, 5, 7]")
    ]
    alone = ctl("simulate", *PAPER, "--json", "--set", "p=5000", "--set", "control.harmonics=[3]", "--duration", 0.5)
    assert points[2]["figures"] == pytest.approx(json.loads(alone.stdout)["figures"], rel=1e-8)
    row = list(csv.DictReader((tmp_path / "3/sweep.csv").open()))[3]
    assert (row["label"], row["p_set"], row["verdict"]) == ("p=5000 control.harmonics=[3, 5, 7]", "5000", "passed")
    assert float(row["p"]) == points[3]["figures"]["p"]


@pytest.mark.offline
def test_limits_trips_and_refusals_set_the_exit_status_and_lose_no_point(tmp_path):
    def verdicts(*options, status):
        printed = json.loads(ctl("sweep", *PAPER, "--json", *options, cwd=tmp_path, status=status).stdout)
        assert printed["passed"] == (status == 0)
        return [(point["verdict"], point["reason"]) for point in points_in(tmp_path / printed["folder"])]

    references = "--vary", "control.reference=sinusoidal,instantaneous"
    assert verdicts(*references, "--limit", "p >= 24.9 kW", status=0) == [("passed", None)] * 2
    clean, distorted = verdicts(*references, "--limit", "distortion_pct<5", status=1)
    assert clean[0] == "passed" and distorted[0] == "failed" and "distortion_pct is 17.2" in distorted[1]
    assert verdicts(*references, "--limit", "dc_voltage>1", status=1)[0] == ("failed", "dc_voltage has no value")
    found = verdicts("--vary", "scenario.events.0.dc_voltage=800,1100,abc", status=1)
    assert [verdict for verdict, _ in found] == ["passed", "tripped", "refused"] and "dc-overvoltage" in found[1][1]
    assert verdicts("--vary", "scenario.grid.frequency=30", status=1)[0][0] == "not-started"
    assert len(list(tmp_path.iterdir())) == 5


@pytest.mark.offline
def test_each_warning_comes_once_with_its_first_point(tmp_path):
    said = ctl("sweep", PAPER[0], "--vary", "p=1e4,1e5", "--vary", "name=a,b", "--duration", 0.2, "-o", tmp_path).stderr
    assert said.count("warning") == 1 and "first at p=1e5 name=a" in said
    assert [len(point["warnings"]) for point in points_in(tmp_path)] == [0, 0, 1, 1]


@pytest.mark.offline
def test_text_stays_text_in_the_table_and_in_the_names_of_kept_files(tmp_path):
    ctl("sweep", PAPER[0], "--vary", 'name==1+1,../../x,a"b', "--duration", 0.2, "--keep", "-o", tmp_path)
    assert [row["name"] for row in csv.DictReader((tmp_path / "sweep.csv").open())] == ["'=1+1", "../../x", 'a"b']
    kept = sorted(tmp_path.glob("0*.csv"))
    assert [path.name for path in kept] == ["001-name==1_1.csv", "002-name=.._.._x.csv", "003-name=a_b.csv"]
    assert len(json.loads(ctl("report", "--json", *kept).stdout)["runs"]) == 3


@pytest.mark.offline
@pytest.mark.parametrize(
    "options, cause",
    [
        ([], "expected --vary"),
        (["--vary", "p"], "KEY=A,B,C"),
        (["--vary", "p=0:20000:5000"], "FROM:STEP:TO"),
        (["--vary", "p=0:0:5"], "FROM:STEP:TO"),
        (["--vary", "p=0:1 mH:5"], "--vary p"),
        (["--vary", "p=0:1e-9:1e9"], "limit of 10000"),
        (["--vary", "p=1:1:200", "--vary", "q=1:1:200"], "limit of 10000"),
        (["--vary", "p=1,,2"], "missing"),
        (["--vary", "p=10,000"], "comma parts"),
        (["--vary", "p=1", "--set", "p=2"], "twice"),
        (["--vary", "control.kpp=1,2"], "did you mean"),
        (["--vary", "p=1", "--limit", "thd<5"], "distortion_pct"),
        (["--vary", "p=1", "--limit", "p=5"], "in quotes"),
        (["--vary", "scenario.noise=0", "--live"], "no scenario"),
    ],
)
def test_a_bad_sweep_is_refused_and_writes_nothing(tmp_path, options, cause):
    assert cause in ctl("sweep", PAPER[0], *options, cwd=tmp_path, status=2).stderr and not list(tmp_path.iterdir())


@pytest.fixture
def bench(launch, keep, tmp_path):
    """An idle daemon with a simulator, and a function that begins a live sweep on it."""

    def start(scenario=None, **changes):
        daemon = launch(experiment(**{"control": dict(autostart=False), **changes}))
        keep(simulator(daemon, write(tmp_path / "s.yaml", scenario or {}), "--duration", 1e6, pace="paced"))
        daemon.status(500)

        def sweep(*options):
            command = [BUILD / "rotorctl", "--socket", daemon.socket, "sweep", daemon.config, "--live", "-o", "out"]
            return keep(Process([*command, *options], tmp_path / "sweep.log"))

        return daemon, sweep

    return start


def test_a_live_sweep_settles_each_point_and_leaves_the_bench_as_it_was(bench, tmp_path):
    daemon, sweep = bench(record=dict(continuous=True))
    before = daemon.status()["hash"]
    done = sweep(
        "--vary", "converter.inductance=2e-3,2.1e-3", "--vary", "q=4000", "--set", "control.schedule.0.ramp=0.4"
    )
    assert done.process.wait(3 * PATIENCE) == 0, done.log
    assert [(p["verdict"], round(p["figures"]["q"], -1)) for p in points_in(tmp_path / "out")] == [("passed", 4000)] * 2
    assert (daemon.status()["state"], daemon.status()["hash"]) == ("idle", before)
    assert any('"command":"start","by":"sweep"' in path.read_text() for path in tmp_path.glob("runs/*/events.jsonl"))


def test_autostart_does_not_energise_the_bench_after_a_sweep(bench):
    daemon, sweep = bench(control=dict(autostart=True))
    assert sweep("--vary", "p=2000").process.wait(3 * PATIENCE) == 0
    assert daemon.status(daemon.status()["samples"] + 1000)["state"] == "idle"


def test_one_bad_point_keeps_a_live_sweep_from_touching_the_daemon(bench):
    daemon, sweep = bench()
    done = sweep("--vary", "control.kp=4,5,900")
    assert done.process.wait(3 * PATIENCE) == 2 and "1 of 3 points are refused" in done.log and "kp=900" in done.log
    assert daemon.status()["swaps"] == 0 and "start" not in daemon.log


def test_a_trip_ends_a_live_sweep_and_is_never_reset(bench, tmp_path):
    daemon, sweep = bench()
    done = sweep("--vary", "protection.neutral_current=200,0.001,200", "--set", "converter.neutral=true")
    assert done.process.wait(3 * PATIENCE) == 1
    assert [point["verdict"] for point in points_in(tmp_path / "out")] == ["passed", "tripped", "not-run"]
    again = sweep("--vary", "p=1000")
    assert again.process.wait(3 * PATIENCE) == 1 and "never resets" in again.log
    assert daemon.status()["trip"]["cause"] == "neutral" and "reset" not in daemon.log


@pytest.mark.parametrize("way", [signal.SIGINT, signal.SIGKILL, "stop", "load"])
def test_a_live_sweep_that_is_cut_short_stops_the_converter_and_keeps_its_table(bench, tmp_path, way):
    daemon, sweep = bench()
    going = sweep("--vary", "control.schedule.0.ramp=0,1000,0")
    until(lambda: "point 2 of 3" in going.log and daemon.status()["swaps"] == 2, 3 * PATIENCE)
    daemon.status(daemon.status()["samples"] + 2000)
    if way == "stop":
        daemon.ctl("stop")
    elif way == "load":
        daemon.ctl("load", write(tmp_path / "mine.yaml", {**daemon.content, "name": "mine"}))
    else:
        going.process.send_signal(way)
    assert going.process.wait(PATIENCE) == (-way if way == signal.SIGKILL else 1)
    assert daemon.reach("idle")["experiment"] == ("mine" if way == "load" else "test")
    assert {signal.SIGINT: "interrupted", signal.SIGKILL: ""}.get(way, "someone else") in going.log
    points = points_in(tmp_path / "out")
    assert (points[0]["verdict"], points[-1]["verdict"]) == ("passed", "not-run")


@pytest.mark.plain
def test_a_suspended_sweep_loses_the_converter_and_does_not_start_it_again(bench):
    daemon, sweep = bench()
    going = sweep("--vary", "control.schedule.0.ramp=1000,0")
    daemon.reach("running")
    going.process.send_signal(signal.SIGSTOP)
    until(lambda: daemon.status()["state"] == "idle", 10 + PATIENCE)
    going.process.send_signal(signal.SIGCONT)
    assert going.process.wait(PATIENCE) == 1 and "point 2 of 2" not in going.log
    assert daemon.status()["state"] == "idle"


def test_a_point_that_never_settles_or_starts_says_so(bench, tmp_path):
    events = [dict(at=0.13 * k, amplitude=[1 - 0.05 * (k % 3)] * 3) for k in range(1, 60)]
    daemon, sweep = bench(dict(events=events))
    done = sweep("--vary", "grid.frequency=50,62", "--timeout", 0.3)
    assert done.process.wait(3 * PATIENCE) == 1 and "gave up waiting for" in done.log
    assert [point["verdict"] for point in points_in(tmp_path / "out")] == ["unsettled", "not-started"]
    assert daemon.status()["state"] == "idle"


def test_a_tethered_client_cannot_undo_a_stop_and_others_may_come_and_go(running):
    daemon, grid = running()
    with daemon.tell("tether") as client, client.makefile() as replies:
        assert json.loads(replies.readline())["ok"]
        daemon.ask("status")
        assert not daemon.ask("status")["stopping"]
        daemon.ctl("stop", "--now")
        client.sendall(b'{"command": "start"}\n')
        assert "someone else" in json.loads(replies.readline())["error"]
        daemon.ctl("start")
    daemon.reach("idle")


def test_a_point_that_someone_else_has_set_does_not_pass(bench, tmp_path):
    daemon, sweep = bench()
    going = sweep("--vary", "p=10kW,12kW", "--duration", 2)
    daemon.reach("running")
    daemon.ask("set", p=3000)
    assert going.process.wait(3 * PATIENCE) == 1 and "someone else" in going.log
    assert [point["verdict"] for point in points_in(tmp_path / "out")] == ["failed", "not-run"]
