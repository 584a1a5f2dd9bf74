"""Scenarios with a recorded source, and with a short."""

import cmath
import math

import pytest
from lab import PEAK, ctl, experiment, rows_of, write

pytestmark = pytest.mark.offline
OMEGA = 2 * math.pi * 50


def simulate(folder, scenario, status=0, **changes):
    files = write(folder / "e.yaml", experiment(control=dict(schedule=[]), **changes)), write(
        folder / "s.yaml", scenario
    )
    return ctl("simulate", "--csv", "-", *files, status=status)


def phasors(rows, at):
    cycle = rows[round(at * 10000) :][:200]
    return [sum(row[f"v{k}"] * cmath.exp(-1j * OMEGA * row["t"]) for row in cycle) / 100 / PEAK for k in (1, 2, 3)]


def relay_file(path, frequency, rate, names="Ua;Ub;Uc"):
    """In kV, with decimal commas. From the 10th cycle to the 16th, phase b is at 0.4."""
    lines = [f"t;{names}"]
    for n in range(round(25 * rate / frequency)):
        cycles = n * frequency / rate
        sizes = (1, 0.4 if 10 <= cycles < 16 else 1, 1)
        values = [90 * size * math.cos(2 * math.pi * (cycles - k / 3) + 1) for k, size in enumerate(sizes)]
        lines.append(";".join(f"{x:.7f}" for x in [n / rate, *values]).replace(".", ","))
    path.write_text("\r\n".join(lines) + "\r\n", encoding="utf-8-sig")


@pytest.mark.parametrize("frequency, rate", [(50, 1000), (60, 7680), (50, 48000)])
def test_a_recording_is_scaled_and_resampled_into_the_source(tmp_path, frequency, rate):
    relay_file(tmp_path / "r.csv", frequency, rate)
    rows = rows_of(simulate(tmp_path, dict(grid=dict(recording=dict(file="r.csv", at=0.2)))).stdout)
    before, during, after = (phasors(rows, at) for at in (0.15, 0.46, 0.8))
    assert [abs(x) for x in before] == pytest.approx([1, 1, 1], abs=0.01)
    assert [x / y for x, y in zip(during, before)] == pytest.approx([1, 0.4, 1], abs=0.015)
    assert after == pytest.approx(before, abs=0.03)


@pytest.mark.parametrize(
    "recording, cause",
    [
        (dict(file="none.csv"), "none.csv"),
        (dict(file="r.csv", channels="Ua,Ub"), "2 channels"),
        (dict(file="r.csv", to=0.01), "cycle"),
        ({"file": "r.csv", "from": 5}, "cycle"),
    ],
)
def test_a_recording_that_cannot_be_a_source_is_refused_in_its_place(tmp_path, recording, cause):
    relay_file(tmp_path / "r.csv", 50, 1000)
    error = simulate(tmp_path, dict(grid=dict(recording=recording)), status=2).stderr
    assert "s.yaml:" in error and cause in error


@pytest.mark.parametrize("phases, ground", [([1], True), ([2, 3], True), ([2, 3], False), ([1, 2, 3], False)])
def test_a_short_divides_the_voltage_and_clears(tmp_path, phases, ground):
    short = dict(phases=phases, ground=ground, inductance=1e-3, resistance=0.1)
    scenario = dict(grid=dict(inductance=1e-3, resistance=0.1), events=[dict(at=0.3, short=short), dict(at=0.5)])
    rows = rows_of(simulate(tmp_path, scenario).stdout)
    healthy = phasors(rows, 0.25)
    common = 0 if ground else sum(healthy[k - 1] for k in phases) / len(phases)
    expected = [(x + common) / 2 if k in phases else x for k, x in enumerate(healthy, 1)]
    assert phasors(rows, 0.45) == pytest.approx(expected, abs=0.01)
    assert phasors(rows, 0.6) == pytest.approx(healthy, abs=0.01)
