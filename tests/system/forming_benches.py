"""The random benches of benches.py, forming a grid.

usage: forming_benches.py ROTORCTL MODE [COUNT [FIRST_SEED]]

hold     derived gains, every flaw, and a grid's events or an island's: it must run on where `check` says so
verdict  any gains and droops, no flaws: `check` and the simulation must agree on one grid or one island
"""

import math
import sys

import benches
from benches import add_flaws, between, draw, ending

DEAD = dict(at=0, breaker_open=True)


def draw_forming(rng):
    """The experiment, the scenario, and the rated power of a phase."""
    experiment, scenario = draw(rng)
    forming = dict(
        inertia=rng.choice([0, 1, 2, 4, 8]), droop=rng.uniform(0.02, 0.05), volt_droop=rng.uniform(0.02, 0.1)
    )
    experiment["control"].update(forming=forming, schedule=[])
    experiment["grid"]["scr_min"] = 1.2
    scenario["grid"].update(
        frequency=experiment["grid"]["frequency"] * rng.uniform(0.997, 1.003), scr=between(rng, 1.2, 200)
    )
    return experiment, scenario, experiment["grid"]["voltage"] * experiment["control"]["current_limit"] / math.sqrt(2)


def grid_events(rng, experiment, rated):
    n = experiment["grid"]["phases"]
    experiment["control"]["schedule"] = [dict(at=0.3, p=n * rated * rng.uniform(-0.6, 0.7))]
    at, local = rng.uniform(1.2, 1.22), dict(resistors=rated * rng.uniform(0, 0.6))
    return rng.choice(
        [
            [dict(at=at, amplitude=[rng.choice([1, rng.uniform(0.5, 1)]) for _ in range(n)]), dict(at=at + 0.15)],
            [dict(at=at, shift=rng.uniform(-0.5, 0.5))],
            [dict(at=at, scr=between(rng, 1.5, 50))],
            [dict(at=0, **local), dict(at=at, breaker_open=True, **local)],
        ]
    )


def island_events(rng, experiment, rated):
    def loads():
        return dict(
            resistors=[rated * rng.choice([0, rng.uniform(0, 0.45)])] * (n - 1) + [rated * rng.uniform(0, 0.45)],
            inductors=rated * rng.choice([0, rng.uniform(0, 0.2)]),
        )

    n = experiment["grid"]["phases"]
    experiment["control"]["forming"]["black_start"] = True
    rectifier = n * rated * rng.choice([0, rng.uniform(0, 0.15)])
    return [
        {**DEAD, **rng.choice([{}, loads()])},
        {**DEAD, **loads(), "at": 0.8, "rectifier": rectifier},
        {**DEAD, "at": 1.2},
    ]


def hold(rng, trial):
    experiment, scenario, rated = draw_forming(rng)
    add_flaws(rng, experiment, scenario)
    experiment["control"]["self_test"] = rng.random() < 0.5
    scenario.update(duration=2, events=rng.choice([grid_events, island_events])(rng, experiment, rated))
    checked = trial.run("check", experiment)
    if not checked or not all(x["tolerant"] for x in checked["loop"]["grids"] + checked["loop"]["forming"]["islands"]):
        return "check warns or refuses", None
    result = trial.run("simulate", experiment, scenario)
    if result["state"] != "running":
        return "trips", ending(result)
    distortion = result["figures"]["voltage_distortion_pct"]
    return ("holds", None) if distortion < 8 else ("is distorted", f"by {distortion:.3g} %")


def verdict(rng, trial):
    experiment, scenario, rated = draw_forming(rng)
    converter, control, nominal = experiment["converter"], experiment["control"], experiment["grid"]["frequency"]
    if rng.random() < 0.6:
        kp = converter["inductance"] * experiment["sample_rate"] / (converter["delay"] + 0.5) * between(rng, 0.05, 1)
        control.update(kp=kp, ki=kp * between(rng, 50, 1000), feedforward=rng.random())
    if rng.random() < 0.4:
        control["forming"].update(
            inertia=rng.choice([0, 0.05]), droop=rng.uniform(0.05, 0.25), volt_droop=between(rng, 0.05, 0.5)
        )
    experiment["protection"] = dict(frequency_min=0.97 * nominal, frequency_max=1.03 * nominal)
    scenario["grid"]["frequency"] = nominal
    checked = trial.run("check", experiment)
    if not checked:
        return "refused", None
    islands = checked["loop"]["forming"]["islands"][:-1]  # the last is at the limit
    cases = islands if rng.random() < 0.35 else [grid for grid in checked["loop"]["grids"] if grid["scr"]]
    wanted = rng.random() < 0.4
    case = rng.choice([case for case in cases if case["holds"] == wanted] or cases)
    if "load" in case:
        control["forming"]["black_start"] = True
        control["schedule"] = [dict(at=0.1, p=experiment["grid"]["phases"] * rated * case["load"], ramp=0.2)]
        scenario["events"] = [dict(DEAD, resistors=rated * case["load"])]
    else:
        control["schedule"] = [dict(at=0.3, p=experiment["grid"]["phases"] * rated * 0.2, ramp=0.1)]
        scenario["grid"]["scr"] = case["scr"]
    result = trial.run("simulate", experiment, dict(scenario, duration=2.5))
    if not result:
        return "refused", None
    figures = result["figures"]
    distortion = figures.get("voltage_distortion_pct", math.inf)
    ripple = figures.get("ripple_pct", math.inf) if "scr" in case else 0
    held = result["state"] == "running" and distortion < 1 and ripple < 25
    if held == case["holds"]:
        return "both hold" if held else "both fail", None
    detail = f"{ending(result)}, distortion {distortion:.3g} %, ripple {ripple:.3g} %, {case}"
    return "refuted, but holds" if held else "approved, but fails", detail


if __name__ == "__main__":
    sys.exit(benches.main(*sys.argv[1:], modes=dict(hold=hold, verdict=verdict)) if len(sys.argv) > 2 else __doc__)
