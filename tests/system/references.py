"""Measures the manual's table of what each reference costs and buys in a phase-phase-ground fault.

usage: references.py
"""

import json
import tempfile
from pathlib import Path

import yaml
from lab import CONFIG, ctl, merged, write

PEAK, POWER, TOO_MUCH = 230 * 2**0.5, 5000, 60000
ROWS = {
    "`sinusoidal`": {},
    "`instantaneous`": dict(reference="instantaneous"),
    "`balanced`": dict(reference="balanced"),
    "`ripple-free`": dict(reference="ripple-free"),
    "`sinusoidal`, neutral limit 30 A": dict(neutral_limit=30),
    "any, with support at gain 2": dict(support=dict(gain=2)),
}


def measure(folder, control, power, depth):
    content = yaml.safe_load((CONFIG / "fault.yaml").read_text())
    content = merged(content, control=dict(control, schedule=[dict(at=0.1, p=power, ramp=0.1)]))
    scenario = dict(duration=0.95, events=[dict(at=0.5, amplitude=[1, depth, depth])])
    files = write(folder / "e.yaml", content), write(folder / "s.yaml", scenario)
    return json.loads(ctl("simulate", "--json", *files).stdout)["figures"]


def table(folder, depth):
    for name, control in ROWS.items():
        low, high = (measure(folder, control, power, depth) for power in (POWER, TOO_MUCH))
        cells = [
            f"{low['ripple_pct'] * POWER / 1e5:.1f} kW",
            f"{low['distortion_pct']:.1f} %",
            f"{high['p'] / 1e3:.1f} kW",
            f"{high['neutral_current']:.0f} A",
            f"{high['v2'] / PEAK:.3f} pu",
        ]
        yield f"| {depth} | {name} | {' | '.join(cells)} |"


def both_tables(folder):
    return [row for depth in (0.1, 0.6) for row in table(folder, depth)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print("\n".join(both_tables(Path(scratch))))
