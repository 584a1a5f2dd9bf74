"""Forming a grid, as a user meets it: the commands, the log, a replay, and several converters on one bus."""

import json

import forming_benches
import pytest
import yaml
from benches import run
from lab import BUILD, CONFIG, ctl, free_port, merged, page_data, rows_of, simulator, until, write

MICROGRID = CONFIG / "microgrid.yaml", CONFIG / "scenarios/microgrid.yaml"
DEAD = dict(events=[dict(at=0, breaker_open=True, resistors=5000)])


def example(name="microgrid", **changes):
    io = dict(listen=f"127.0.0.1:{free_port()}", target=f"127.0.0.1:{free_port()}", timeout=30)
    return merged(merged(yaml.safe_load((CONFIG / f"{name}.yaml").read_text()), io=io), **changes)


@pytest.mark.offline
def test_in_the_microgrid_two_converters_share_by_their_droops_and_a_third_feeds_in():
    result = json.loads(ctl("simulate", "--json", *MICROGRID).stdout)
    second, solar = result["converters"]
    assert result["figures"]["p"] / second["p"] == pytest.approx(2, rel=0.02) and second["p"] > 15000
    assert solar["p"] == pytest.approx(15000, rel=0.01)
    assert "microgrid-solar: idle, " in ctl("simulate", *MICROGRID, "--duration", 1).stdout


@pytest.mark.offline
def test_a_neighbour_that_trips_or_does_not_fit_is_named(tmp_path):
    def simulate(status, count=1, **changes):
        write(tmp_path / "other.yaml", example("microgrid-solar", **changes))
        scenario = write(
            tmp_path / "s.yaml", dict(DEAD, duration=0.8, converters=[dict(experiment="other.yaml")] * count)
        )
        done = ctl("simulate", MICROGRID[0], scenario, status=status)
        return done.stdout + done.stderr

    assert simulate(0, 3, control=dict(schedule=[])).count("microgrid-solar: running") == 3
    assert "limit of 3" in simulate(2, 4)
    assert "other.yaml: has 3 phases at 8000 Hz" in simulate(2, sample_rate=8000)
    assert "; overvoltage: v" in simulate(1, protection=dict(overvoltage=326))


@pytest.mark.offline
def test_check_says_where_it_holds_and_what_would_mend_it():
    text = ctl("check", MICROGRID[0]).stdout
    assert "in an island from no load to full" in text and "lost synchronism" in text and "open breaker" not in text
    steep = "--set", "control.forming={inertia: 0, droop: 0.25, volt_droop: 0.5}"
    assert "more inertia, or smaller droops" in ctl("check", MICROGRID[0], *steep).stderr
    said = ctl("check", MICROGRID[0], "--set", "protection.plausibility=false", status=2).stderr
    assert "black_start: needs protection.plausibility" in said


@pytest.mark.plain
@pytest.mark.parametrize("mode", ["hold", "verdict"])
def test_a_few_random_benches_do_as_check_says(tmp_path, mode):
    outcomes, faults = run(BUILD / "rotorctl", getattr(forming_benches, mode), range(8), tmp_path)
    assert not faults and outcomes["holds"] + outcomes["both hold"] >= 5


def test_a_black_start_is_announced_takes_set_points_and_replays(tmp_path, launch, keep):
    daemon = launch(example(control=dict(self_test=True), record=dict(continuous=True)))
    daemon.ctl("start")
    faults = [dict(at=0.5, kind="drop", count=2)]
    sim = keep(simulator(daemon, write(tmp_path / "s.yaml", dict(DEAD, faults=faults)), pace="paced"))
    assert daemon.status(6000)["forming"]["black_start"] and "energising it as an island" in daemon.log
    assert "ENERGISING AN ISLAND" in daemon.ctl("status").stdout
    assert "at 220 V and 51 Hz" in daemon.ctl("set", "voltage=220", "frequency=51Hz", "p=15kW").stdout
    assert "frequency_max" in daemon.ctl("set", "frequency=60", status=2).stderr
    until(lambda: abs(daemon.status()["mean"]["voltage_rms"][0] - 220) < 1.5)
    following = write(tmp_path / "next.yaml", merged(daemon.content, control=dict(forming=None)))
    assert "stop it first" in daemon.ctl("load", following, status=None).stderr
    assert daemon.status()["forming"]["frequency"] > 50.5
    sim.stop()
    daemon.stop()
    folder = next(tmp_path.glob("runs/*"))
    assert "bit for bit" in ctl("replay", folder).stdout and "black-start" in (folder / "events.jsonl").read_text()
    last = rows_of(next(folder.glob("*.csv")).read_text())[-1]
    assert 50.5 < last["internal_frequency"] < 51.5 and 220 < last["internal_voltage"] < 232
    ctl("report", folder, cwd=tmp_path)
    assert "internal_angle" in page_data((tmp_path / "report.html").read_text())["columns"]


def test_swaps_between_following_and_forming_replay(tmp_path, running):
    daemon, grid = running(record=dict(continuous=True))
    assert daemon.status()["forming"] is None and "control.forming" in daemon.ctl("set", "voltage=230", status=2).stderr
    for forming in (dict(inertia=2), None):
        control = dict(forming=forming, schedule=[dict(at=0, p=10000)])
        daemon.ctl("load", write(tmp_path / "next.yaml", merged(daemon.content, control=control)))
        assert all(answer[3] for answer in grid.run(500)) and grid.power == pytest.approx(10000, rel=0.1)
        until(lambda: bool(daemon.status()["forming"]) == bool(forming))
    daemon.stop()
    assert "2500" in ctl("replay", next(tmp_path.glob("runs/*"))).stdout


def test_rotorsim_serves_two_daemons_on_one_bus(tmp_path, launch, keep):
    first, second = (
        launch(example(name, control=dict(autostart=True, forming=dict(inertia=0))), name=name)
        for name in ("microgrid", "microgrid-second")
    )
    scenario = write(tmp_path / "s.yaml", dict(DEAD, duration=1, converters=[dict(experiment=second.config.name)]))
    sim = keep(simulator(first, scenario))
    powers = [until(lambda: daemon.status(10000)["mean"])["p"] for daemon in (first, second)]
    assert powers == pytest.approx([10000, 5000], rel=0.02) and not second.status()["forming"]["black_start"]
    assert sim.process.wait(20) == 0 and "microgrid-second: 10000 samples" in sim.log
    write(second.config, yaml.safe_load((CONFIG / "modbus-tcp.yaml").read_text()))
    with simulator(first, scenario) as refused:
        assert refused.process.wait(20) == 2 and second.config.name in refused.log
