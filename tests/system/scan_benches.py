"""The random benches of benches.py, scanned.

usage: scan_benches.py ROTORCTL verdict [COUNT [FIRST_SEED]]

verdict  3 or 4 phases, any gains, no flaws: `scan` and the simulation must agree on whether the bench is stable
"""

import json
import math
import subprocess
import sys

import benches
from benches import draw, ending


def draw_on_the_edge(rng, trial):
    """Gains that by `check` hold on some grids and not on others, and a grid of either kind."""
    while True:
        experiment, scenario = draw(rng)
        if experiment["grid"]["phases"] > 4:  # the grid's matrix takes the square of that
            continue
        benches.add_gains(rng, experiment)
        checked = trial.run("check", experiment)
        grids = [grid for grid in checked["loop"]["grids"] if grid["scr"]] if checked else []
        if len({grid["holds"] for grid in grids}) == 2:
            wanted = rng.random() < 0.5
            scenario["grid"]["scr"] = rng.choice([grid["scr"] for grid in grids if grid["holds"] == wanted])
            return experiment, scenario


def verdict(rng, trial):
    experiment, scenario = draw_on_the_edge(rng, trial)
    command = [trial.rotorctl, "scan", "--json", "--frequencies", "80", *trial.write(experiment, scenario)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        return "refused", None
    (judged,) = json.loads(done.stdout)["stability"]
    if judged["stable"] is None:
        return "no verdict", None
    result = trial.run("simulate", experiment, dict(scenario, duration=2))
    figures, limit = result["figures"], experiment["control"]["current_limit"]
    error = figures.get("tracking_error_pct", math.inf) * figures.get("current_rms", limit) * math.sqrt(2) / limit
    held = result["state"] == "running" and error < 3
    if held == judged["stable"]:
        return "both hold" if held else "both fail", None
    detail = f"{ending(result)}, an error of {error:.3g} % of the limit; {judged['text']}"
    return "refuted, but holds" if held else "approved, but fails", detail


if __name__ == "__main__":
    sys.exit(benches.main(*sys.argv[1:], modes=dict(verdict=verdict)) if len(sys.argv) > 2 else __doc__)
