"""rotorctl scan: against circuits that can be solved by hand, against simulations that ring, and live."""

import cmath
import csv
import json
import math
import signal
import subprocess

import pytest
from lab import BUILD, Process, ctl, experiment, page_data, rows_of, simulator, until, write

FILTER = dict(capacitance=20e-6, damping=2)
FORMING = dict(inductance=5e-4, resistance=0.01, filter=dict(capacitance=50e-6, damping=0.5, inductance=2e-4))


def at_power(p, phases=3, control=None, **changes):
    return experiment(phases, control=dict(schedule=[dict(at=0.1, p=p, ramp=0.2)], **(control or {})), **changes)


def files(folder, content, scenario=None):
    return [write(folder / "e.yaml", content), *([write(folder / "s.yaml", scenario)] if scenario else [])]


def scan(*arguments, **options):
    return json.loads(ctl("scan", "--json", *arguments, **options).stdout)


def at_terminals(frequency, inductance, resistance):
    s = 2j * math.pi * frequency
    return 1 / (1 / (resistance + s * inductance) + 1 / (FILTER["damping"] + 1 / (s * FILTER["capacitance"])))


@pytest.mark.offline
@pytest.mark.parametrize("phases", [3, 6])
def test_the_response_is_the_models(tmp_path, phases):
    points = scan(*files(tmp_path, at_power(20000, phases)), "--frequencies=-700,-80,20,420,1500,4000")["points"]
    for point in points:
        assert point["good"] and complex(*point["response"]) == pytest.approx(complex(*point["predicted"]), abs=0.02)


@pytest.mark.plain
@pytest.mark.parametrize("p", [30000, -30000])
def test_slowly_a_constant_power_is_a_conductance_along_d_and_its_opposite_along_q(tmp_path, p):
    result = scan(*files(tmp_path, at_power(p)), "--frequencies", "50.25")
    (dd, _), (_, qq) = result["points"][0]["dq"]
    assert (dd[0], qq[0]) == pytest.approx((p / 3 / 230**2, -p / 3 / 230**2), rel=0.03)
    assert result["not_passive"] == [[50.25, 50.25]] and result["points"][0]["dq_frequency"] == 0.25


@pytest.mark.offline
def test_a_users_law_is_scanned_and_has_no_prediction(tmp_path):
    content = at_power(30000, control=dict(law=dict(file="dq-pll")))
    (point,) = scan(*files(tmp_path, content), "--frequencies", "52")["points"]
    assert point["predicted"] is None and point["dq"][1][1][0] == pytest.approx(-30000 / 3 / 230**2, rel=0.05)


@pytest.mark.offline
def test_a_simulated_grids_matrix_off_frequency_and_with_noise_and_harmonics(tmp_path):
    inductances = [1e-3, 2e-3, 1.5e-3]
    grid = dict(inductance=inductances, resistance=0.2, frequency=49.7, harmonics=[dict(order=5, amplitude=0.03)])
    content = at_power(0, converter=dict(filter=FILTER))
    result = scan(
        *files(tmp_path, content, dict(noise=0.001, grid=grid)), "--of", "grid", "--frequencies", "80,248.5,320"
    )
    assert result["fundamental"] == pytest.approx(49.7, abs=0.01)
    assert [point["good"] for point in result["points"]] == [True, False, True]
    assert "of its own" in result["points"][1]["doubt"]
    for point in result["points"][::2]:
        truth = [at_terminals(point["frequency"], each, 0.2) for each in inductances]
        for row, cells in enumerate(point["impedance"]):
            for column, cell in enumerate(cells):
                assert complex(*cell) == pytest.approx(truth[row] * (row == column), abs=0.02 * abs(truth[1]))
        assert complex(*point["positive"]) == pytest.approx(sum(truth) / 3, rel=0.02)
    assert result["short_circuit_ratio"] == pytest.approx(325.27 / 120 / abs(0.2 + 2j * math.pi * 49.7 * 1.5e-3), 0.03)


def ringing(folder, arguments):
    """The largest part of the voltage that does not repeat in each cycle, or infinity after a trip."""
    if ctl("simulate", *arguments, "--duration", 2, "-o", folder / "o.csv", status=None).returncode:
        return math.inf
    rows = rows_of("\n".join((lines := (folder / "o.csv").read_text().splitlines())[:1] + lines[-1200:]))
    return max(abs(a["v1"] - b["v1"]) for a, b in zip(rows, rows[200:]))


@pytest.mark.plain
@pytest.mark.parametrize(
    "content, scenario, stable",
    [
        (at_power(-30000, control=dict(reference="instantaneous")), dict(grid=dict(scr=2.5)), True),
        (at_power(-30000, control=dict(reference="instantaneous")), dict(grid=dict(scr=1.8)), False),
        (
            at_power(30000, control=dict(kp=14)),
            dict(grid=dict(scr=5), filter=dict(capacitance=1e-5, damping=0.2)),
            False,
        ),
        (at_power(30000, converter=FORMING, control=dict(forming=dict(inertia=2))), dict(grid=dict(scr=5)), True),
    ],
    ids=["constant-power", "constant-power-weaker", "resonance", "forming"],
)
@pytest.mark.long
def test_the_verdict_is_the_simulations(tmp_path, content, scenario, stable):
    arguments = files(tmp_path, content, scenario)
    (verdict,) = scan(*arguments, "--frequencies", "80")["stability"]
    assert verdict["stable"] is stable and (verdict["margin"] > 0) is stable, verdict["text"]
    assert (ringing(tmp_path, arguments) < 1) is stable


@pytest.mark.offline
def test_scans_are_saved_joined_and_never_overwritten(tmp_path):
    arguments = files(tmp_path, at_power(10000, name="=A1</script>"), dict(grid=dict(scr=5)))
    ctl("scan", *arguments, "--of", "grid", "--frequencies", "20,80", "-o", tmp_path / "grid")
    ctl("scan", arguments[0], "--frequencies", "20,80", "-o", tmp_path / "both")
    saved = tmp_path / "saved.json"
    saved.write_text(json.dumps(json.loads((tmp_path / "both/scan.json").read_text()) | dict(q=-0.3)), "utf-16")
    done = ctl("scan", saved, tmp_path / "grid", "-o", tmp_path / "both")
    assert "no verdict: the converter has no good point close to the fundamental" in done.stdout
    assert " W and 0 var\n" in done.stdout
    assert "had earlier results" in done.stderr and len(list(tmp_path.glob("both/earlier-*/*"))) == 3
    converter, grid = (list(csv.DictReader((tmp_path / f"both/{x}.csv").open())) for x in ("converter", "grid"))
    assert [row["scan"] for row in converter] == ["'=A1</script>"] * 2 and float(grid[1]["z1_1_im"]) > 0
    assert page_data((tmp_path / "both/scan.html").read_text())["others"][0]["of"] == "grid"


@pytest.mark.offline
@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["--frequencies", "10,,20"], "--frequencies"),
        (["--frequencies", "1:0.001:100"], "limit of 1000"),
        (["--frequencies", "5000"], "half of the sample rate"),
        (["--frequencies=-4950"], "by its mirror"),
        (["--of", "grid", "--frequencies=-20"], "above 0"),
        (["--of", "grid", "--amplitude", "500"], "more than the current limit"),
        (["torn.json"], "torn.json:1:"),
        (["other.json"], "is no scan.json"),
    ],
)
def test_bad_input_is_named(tmp_path, arguments, cause):
    (tmp_path / "torn.json").write_text('{"scan": 1, "of')
    (tmp_path / "other.json").write_text('{"scan": 1, "points": 3}')
    assert cause in ctl("scan", *files(tmp_path, experiment()), *arguments, status=2, cwd=tmp_path).stderr


@pytest.fixture
def bench(tmp_path, launch, keep):
    daemon = launch(experiment(converter=dict(filter=FILTER, neutral=False), record=dict(continuous=True)))
    scenario = write(tmp_path / "s.yaml", dict(duration=1e6, grid=dict(inductance=1e-3, resistance=0.2)))
    keep(simulator(daemon, scenario, pace="paced"))
    daemon.reach("running")
    return daemon


def live(daemon, frequencies):
    command = ["--socket", daemon.socket, "scan", "--live", "--amplitude", 6, "--frequencies", frequencies, "--json"]
    return Process([BUILD / "rotorctl", *command], daemon.folder / "scan.log")


def sounds(daemon):
    return daemon.status()["injected"] > 0


@pytest.mark.plain
def test_a_live_scan_finds_the_grid_and_replays(tmp_path, bench):
    with live(bench, 175) as scanning:
        until(lambda: sounds(bench))
        assert "another scan" in bench.ctl("scan", "--live", "--amplitude", 1, "--json", status=1).stderr
        assert scanning.process.wait() == 0, scanning.log
    (point,) = json.loads(scanning.log)["points"]
    assert cmath.isclose(complex(*point["positive"]), at_terminals(175, 1e-3, 0.2), rel_tol=0.03)
    bench.stop()
    ctl("replay", next(tmp_path.glob("runs/*")))


@pytest.mark.parametrize(
    "end",
    ["stop", *(pytest.param(x, marks=pytest.mark.plain) for x in (signal.SIGKILL, signal.SIGINT, signal.SIGSTOP))],
)
def test_the_tone_ends_with_the_command_and_the_command_with_the_converter(bench, end):
    with live(bench, "175:10:500") as scanning:
        until(lambda: sounds(bench), 120)
        if end == "stop":
            bench.ctl("stop")
            assert scanning.process.wait() == 1 and "converter" in scanning.log
        else:
            scanning.process.send_signal(end)
        until(lambda: not sounds(bench), 120)
        scanning.process.kill()
    assert end == "stop" or bench.status()["state"] == "running"


def test_a_live_scan_neither_starts_the_converter_nor_injects_unasked(running):
    daemon, grid = running()
    assert "--amplitude" in daemon.ctl("scan", "--live", status=2, stdin=subprocess.DEVNULL).stderr
    daemon.ctl("stop", "--now")
    assert "never starts" in daemon.ctl("scan", "--live", "--amplitude", 1, status=1).stderr
