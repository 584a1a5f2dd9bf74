"""The real controller in simulated time, with bounds on its errors."""

import json

import pytest
import sweep
from lab import BUILD, CONFIG, ctl, experiment, rows_of, write

pytestmark = pytest.mark.offline
UNBALANCE = [dict(at=0.3, amplitude=[1, 0.7, 0.9], shift=[0, -0.1, 0.15])]
STEP = [dict(at=0.1, p=10000), dict(at=0.5, p=25000)]
CLEAN = dict(p_error_pct=0.2, q_error_pct=0.2, distortion_pct=0.5, settle_ms=25, peak_current=75)
SURVIVES = dict(p_error_pct=0.2, peak_current=150)


def dip(*amplitude):
    return dict(events=[dict(at=0.6, amplitude=list(amplitude)), dict(at=0.8)], noise=0.002)


def figures(*files, status=0):
    return json.loads(ctl("simulate", "--json", *files, status=status).stdout)["figures"]


SCENARIOS = {
    "unbalance": ({}, dict(events=UNBALANCE), CLEAN),
    "distorted": ({}, dict(events=UNBALANCE, noise=0.002, grid=dict(harmonics=[dict(order=5, amplitude=0.04)])), CLEAN),
    "reversed": (dict(control=dict(schedule=[dict(at=0.1, p=9000, q=-12000)])), dict(grid=dict(reversed=True)), CLEAN),
    "rectifier": (dict(control=dict(schedule=[dict(at=0.1, p=-25000, q=5000)])), {}, CLEAN),
    "three-wire": (dict(converter=dict(neutral=False, dc_voltage=620)), dict(events=UNBALANCE), CLEAN),
    "five-percent-fast": ({}, dict(events=UNBALANCE, grid=dict(frequency=52.5)), CLEAN),
    "weak": ({}, dict(events=UNBALANCE, grid=dict(inductance=[3.5e-3])), dict(CLEAN, settle_ms=40)),
    "dc-sag": ({}, dict(events=[dict(at=0.55, dc_voltage=700)]), CLEAN),
    "wrong-inductance": ({}, dict(events=UNBALANCE, filter=dict(inductance=1.2e-3)), CLEAN),
    "twelve-phases": (dict(phases=12), dict(events=[dict(at=0.3, amplitude=[1, 0.5, 0.9] * 4)]), CLEAN),
    "two-samples": (dict(frame=dict(estimator="two-sample")), dict(events=UNBALANCE, noise=0.002), CLEAN),
    "clarke": (dict(frame=dict(estimator="clarke")), dict(events=UNBALANCE), CLEAN),
    "constant-power": (dict(control=dict(reference="instantaneous")), dict(events=UNBALANCE), dict(ripple_pct=1)),
    "constant-power-reversed": (
        dict(control=dict(reference="instantaneous", schedule=[dict(at=0.1, p=9e3, q=9e3)])),
        dict(grid=dict(reversed=True)),
        dict(ripple_pct=1, q_error_pct=0.2),
    ),
    "past-the-limit": (
        dict(control=dict(schedule=[dict(at=0.1, p=1e5, ramp=0.1)])),
        dict(events=UNBALANCE),
        dict(distortion_pct=0.5, peak_current=126),
    ),
    "line-locus": ({}, dip(1, 0, 0), SURVIVES),
    "line-locus-constant-power": (dict(control=dict(reference="instantaneous")), dip(1, 0, 0), SURVIVES),
    "no-voltage": ({}, dip(0), SURVIVES),
    "phase-jump": ({}, dict(events=[dict(at=0.6, shift=[1.0])]), SURVIVES),
    "saturation": ({}, dict(events=[dict(at=0.6, dc_voltage=620), dict(at=0.8)]), dict(SURVIVES, peak_current=75)),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(tmp_path, name):
    changes, scenario, bounds = SCENARIOS[name]
    content = experiment(**{**changes, "control": {"schedule": STEP, **changes.get("control", {})}})
    found = figures(write(tmp_path / "e.yaml", content), write(tmp_path / "s.yaml", scenario))
    assert {key: found[key] for key in bounds if found[key] > bounds[key]} == {}


@pytest.mark.parametrize("name", ["unbalance", "fault", "six-phase"])
def test_the_papers_cases(name):
    found = figures(CONFIG / f"{name}.yaml", CONFIG / f"scenarios/{name}.yaml")
    assert found["p_error_pct"] < 0.1 and found["tracking_error_pct"] < 1 and found["peak_current"] < 130
    assert found["residual_pct"] < found["clarke_pct"] / 3


def test_the_bench_example():
    found = figures(CONFIG / "lcl.yaml", CONFIG / "scenarios/lcl.yaml")
    assert found["p_error_pct"] < 0.5 and found["distortion_pct"] < 4 and found["true_peak_current"] < 120


def test_the_literal_scheme_holds_on_the_papers_grid_alone():
    literal, weak = CONFIG / "paper-literal.yaml", CONFIG / "scenarios/weak-grid.yaml"
    assert figures(literal, CONFIG / "scenarios/unbalance.yaml")["p_error_pct"] < 1
    assert figures(literal, weak, status=None).get("p_error_pct", 100) > 10
    assert figures(CONFIG / "unbalance.yaml", weak)["p_error_pct"] < 1


def test_no_current_flows_out_of_the_plane(tmp_path):
    def outside(regulated):
        content = experiment(control=dict(schedule=STEP, out_of_plane=regulated))
        scenario = dict(events=UNBALANCE, grid=dict(harmonics=[dict(order=3, amplitude=0.03)]))
        rows = rows_of(
            ctl(
                "simulate", "--csv", "-", write(tmp_path / "e.yaml", content), write(tmp_path / "s.yaml", scenario)
            ).stdout
        )[-400:]
        return max(abs(sum(row[f"i{k}"] - row[f"ref{k}"] for k in (1, 2, 3))) for row in rows)

    assert outside(True) < 0.2 < 2 < outside(False)


def test_a_trip_or_no_start_is_a_failure(tmp_path):
    content = write(tmp_path / "e.yaml", experiment())
    for scenario, cause in (
        (dict(events=[dict(at=0.3, dc_voltage=1000)]), "dc-overvoltage: vdc is 1000 V"),
        (dict(grid=dict(voltage=50)), "waiting for the grid's voltage"),
    ):
        assert cause in ctl("simulate", content, write(tmp_path / "s.yaml", scenario), status=1).stderr
    short = write(tmp_path / "s.yaml", dict(events=[dict(at=1, amplitude=[1, 0])]))
    assert "s.yaml:4:3: events.0.amplitude" in ctl("simulate", content, short, status=2).stderr


@pytest.mark.plain
@pytest.mark.parametrize("services, count", [(False, 100), (True, 50)])
@pytest.mark.long
def test_seeded_sweep(tmp_path, services, count):
    faults = {seed: sweep.run(BUILD / "rotorctl", seed, tmp_path, services)[1] for seed in range(count)}
    assert {seed: fault for seed, fault in faults.items() if fault} == {}
