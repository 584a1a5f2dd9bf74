"""Set-points, starts and columns on the link, and tones, through the daemon."""

import json

import pytest
from lab import BUILD, Grid, ctl, experiment, merged, rows_of, until, write

P_SET, RUN, SHARE = 7, 8, 9
FOLLOWER = dict(file=str(BUILD / "laws/follower.so"), settling_time=0.05)


class Pacer(Grid):
    """A far end that also sends what the experiment reads after the DC voltage."""

    def __init__(self, content):
        super().__init__(content)
        self.given = {P_SET: 0, RUN: 0, SHARE: 1}

    def values(self):
        return super().values() + list(self.given.values())


@pytest.fixture
def paced(launch, keep):
    def start(law=None):
        inputs = dict(p_set=P_SET, run=RUN, **(dict(parameters=dict(share=SHARE)) if law else {}))
        content = experiment(
            io=dict(inputs=inputs, outputs=dict(columns=dict(p_set=4, state=5))),
            control=dict(autostart=False, schedule=[], **(dict(law=law) if law else {})),
            record=dict(continuous=True),
        )
        grid = Pacer(content)
        keep(grid.socket)
        daemon = launch(content)
        grid.run(10)
        return daemon, grid

    return start


def enabled_after(grid, run):
    grid.given[RUN] = run
    grid.run(1500)
    return grid.enabled


def starts(grid):
    """A user's law is made ready by the main thread, which an edge does not wait for."""
    return not enabled_after(grid, 0) and enabled_after(grid, 1)


@pytest.mark.parametrize("law", [None, FOLLOWER], ids=["built-in", "users"])
def test_the_far_end_runs_an_experiment_that_replays(tmp_path, paced, law):
    daemon, grid = paced(law)
    for p in (12000, -7000):
        assert starts(grid)
        grid.given.update({P_SET: p, SHARE: 0.5})
        assert grid.step()[4:] == (p, 2)
        grid.run(1000)
        assert grid.power == pytest.approx(p / 2 if law else p, rel=0.02)
        assert "io.inputs.p_set" in daemon.ctl("set", "p=1", status=2).stderr
        assert daemon.status()["from_link"][0] == dict(name="p_set", value=p, unit="W")
    daemon.stop()
    (run,) = tmp_path.glob("runs/*")
    assert (run / "events.jsonl").read_text().count('"link-start"') == 2
    assert rows_of(next(run.glob("*.csv")).read_text())[-1]["link_p_set"] == -7000
    ctl("replay", run)


@pytest.mark.parametrize("change", [dict(name="other"), dict(converter=dict(inductance=2.1e-3))])
def test_an_operators_stop_outlasts_edges_and_a_swap(tmp_path, paced, change):
    daemon, grid = paced()
    assert starts(grid)
    daemon.ctl("stop", "--now")
    grid.catch_up()
    assert not starts(grid)
    daemon.ctl("load", write(tmp_path / "other.yaml", merged(daemon.content, **change)))
    grid.catch_up()
    assert not starts(grid) and daemon.status()["link_start_held"]
    grid.given[RUN] = 0
    grid.run(2)
    assert "starts when that rises" in daemon.ctl("start").stderr
    assert starts(grid)


def test_after_a_lost_link_and_a_reset_it_takes_a_new_edge(launch, keep):
    content = experiment(io=dict(timeout=1, inputs=dict(run=RUN)), control=dict(autostart=False))
    grid = Pacer(content)
    keep(grid.socket)
    daemon = launch(content)
    assert starts(grid)
    assert daemon.reach("tripped")["trip"]["cause"] == "link-lost"
    grid.catch_up()
    assert not starts(grid)
    daemon.ask("reset")
    assert not enabled_after(grid, 1) and starts(grid)


def test_a_monitor_sends_its_columns_and_nothing_else(launch, keep):
    content = experiment(io=dict(outputs=None))
    del content["control"], content["converter"]
    content["io"]["outputs"] = dict(columns=dict(frequency=0, major=dict(position=1, scale=2)))
    grid = Grid(content)
    keep(grid.socket)
    launch(content)
    for grid.sample in range(2000):
        grid.send(grid.frame(grid.sample + 1))
        answer = grid.receive()
    assert answer == pytest.approx((50, 230 * 3**0.5 / 2), rel=0.01)


def test_tones_are_set_refused_and_replayed(tmp_path, running):
    daemon, grid = running(record=dict(continuous=True, format="comtrade"))
    daemon.ctl("set", "inject={order: 5, amplitude: 4 A, sequence: negative}")
    grid.run(3000)
    assert until(lambda: daemon.status()["injected"]) == pytest.approx(4, rel=0.01)
    assert "cannot carry" in daemon.ctl("set", "inject={frequency: 6 kHz, amplitude: 1}", status=2).stderr
    daemon.ctl("set", "inject=none")
    grid.run(1500)
    until(lambda: not daemon.status()["injected"])
    daemon.stop()
    ctl("replay", next(tmp_path.glob("runs/*")))


@pytest.mark.offline
def test_a_simulation_takes_tones_from_the_command_line(tmp_path):
    tone = "inject={order: 7, amplitude: 2}"
    done = ctl("simulate", write(tmp_path / "e.yaml", experiment()), "--set", tone, "--duration", 1, "--json")
    assert json.loads(done.stdout)["figures"]["distortion_pct"] == pytest.approx(100 * 2 / 20.5, rel=0.05)
