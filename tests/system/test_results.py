"""Figures that can be trusted: currents in the ps frame, means, --set, and what a report says of a run."""

import json
import math
import statistics

import pytest
import yaml
from lab import CONFIG, ctl, experiment, page_data, rows_of, simulator, until, write

PAPER = CONFIG / "unbalance.yaml", CONFIG / "scenarios/unbalance.yaml"
FAULT = CONFIG / "fault.yaml", CONFIG / "scenarios/fault.yaml"


def runs_of(*arguments, **options):
    return json.loads(ctl("report", "--json", *arguments, **options).stdout)["runs"]


def recorded(daemon, files=1):
    until(lambda: (r := daemon.status()["recorder"])["files"] >= files and not r["recording"])
    return daemon.folder / daemon.status()["recorder"]["run"]


@pytest.mark.offline
def test_the_currents_in_the_ps_frame_carry_the_power_and_follow_their_references(tmp_path):
    ctl("simulate", *PAPER, "-o", tmp_path / "s.csv")
    rows = rows_of((tmp_path / "s.csv").read_text())
    assert ",ip,is,ip_ref,is_ref," in ",".join(rows[0])
    again = rows_of(ctl("transform", tmp_path / "s.csv").stdout)
    for row, other in list(zip(rows, again))[-200:]:
        assert row["p"] * row["ip"] + row["s"] * row["is"] == pytest.approx(row["active"], rel=1e-3)
        assert (row["ip"], row["is"]) == pytest.approx((row["ip_ref"], row["is_ref"]), abs=0.5)
        assert (other["ip"], other["is_ref"]) == pytest.approx((row["ip"], row["is_ref"]), abs=0.01)


def test_the_means_stand_still_where_one_samples_power_swings(running):
    daemon, grid = running(control=dict(schedule=[dict(at=0, p=2000, q=-500)]), converter=dict(neutral=True))
    grid.amplitudes = [1, 0.5, 1]
    grid.run(3000)
    seen = []
    for _ in range(8):
        grid.run(213)
        seen.append(daemon.status(grid.sample))
    assert max(s["active"] for s in seen) - min(s["active"] for s in seen) > 600
    for mean in (s["mean"] for s in seen):
        assert (mean["p"], mean["q"]) == pytest.approx((2000, -500), abs=10)
        assert mean["voltage_rms"] == pytest.approx([230, 115, 230], abs=0.1)
        assert mean["voltage_unbalance_pct"] == pytest.approx(20, abs=0.1) and mean["current_distortion_pct"] < 1
    assert f"mean power  {mean['p']:.0f} W and {mean['q']:.0f} var" in daemon.ctl("status").stdout


@pytest.mark.offline
def test_set_changes_a_file_as_an_editor_would(tmp_path):
    content = yaml.safe_load(PAPER[0].read_text())
    content["control"]["schedule"][1]["p"] = 15000
    content["control"]["harmonics"] = [3]
    content["converter"]["inductance"] = 0.003
    del content["protection"]["overcurrent"]
    changes = (
        "control.schedule.1.p=15 kW",
        "control.harmonics=[3]",
        "converter.inductance=3mH",
        "protection.overcurrent=",
        "control.kp=~",
    )
    options = [word for change in changes for word in ("--set", change)]
    edited = write(tmp_path / "e.yaml", content)
    for command, part in (("check", "settings"), ("simulate", "figures")):
        changed, wanted = (json.loads(ctl(command, "--json", *a).stdout) for a in ([PAPER[0], *options], [edited]))
        assert changed[part] == wanted[part]
    figures = json.loads(
        ctl("simulate", "--json", PAPER[0], "--set", "q=4kvar", "--set", "scenario.grid.voltage=210").stdout
    )
    assert (figures["figures"]["p"], figures["figures"]["q"]) == pytest.approx((0, 4000), abs=20)


@pytest.mark.offline
@pytest.mark.parametrize(
    "change, cause",
    [
        ("control.kp", "expected KEY=VALUE"),
        ("control.kpp=3", "did you mean"),
        ("control.kp=3 kW", "control.kp"),
        ("control.schedule.7.p=1", "from 0 to 2"),
        ("sample_rate.x=1", "single value"),
        ("control.kp=[1", "--set control.kp"),
        ("control.kii=", "no such key"),
        ("scenario.noise=0", "no scenario"),
    ],
)
def test_a_bad_set_is_refused_with_its_cause(change, cause):
    assert cause in ctl("check", PAPER[0], "--set", change, status=2).stderr


@pytest.mark.offline
def test_a_reports_table_and_chart_agree_and_it_explains_the_distortion():
    page = page_data(ctl("report", *PAPER, "-o", "-", "--view", "0.28:0.48").stdout)
    figures = {f["name"]: f["value"] for f in page["figures"]}
    for name in "PQ":
        assert statistics.mean(page["means"][name]["values"][-8:]) == pytest.approx(figures[name.lower()], abs=5)
    assert (page["views"][0]["from"], page["views"][0]["to"]) == (0.28, 0.48)
    r = figures["unbalance_pct"] / 100
    assert page["spectrum"]["current_pct"][2:5:2] == pytest.approx([100 * r, 100 * r * r], abs=0.6)
    assert "17 % distortion is the price of constant power" in page["notes"][0]
    assert runs_of(*PAPER, "--set", "control.reference=sinusoidal")[0]["notes"] == []
    assert "lies outside" in ctl("report", *PAPER, "-o", "-", "--view", "3:4", status=2).stderr
    assert "two rising times" in ctl("report", *PAPER, "--view", "2:1", status=2).stderr


@pytest.mark.parametrize("kind", ["csv", "comtrade"])
def test_a_trips_report_shows_the_dip_as_it_was_recorded(tmp_path, launch, keep, kind):
    content = experiment(
        converter=dict(neutral=True), protection=dict(ride_through=0.5), record=dict(on_trip=True, format=kind)
    )
    daemon = launch(content)
    events = [dict(at=0.1, amplitude=[1, 0.8, 1]), dict(at=1, amplitude=[0.5, 0.2, 0.5])]
    keep(simulator(daemon, write(tmp_path / "s.yaml", dict(events=events, duration=2))))
    trip = daemon.reach("tripped")["trip"]
    assert trip["cause"] == "ride-through" and 10000 <= trip["onset"] < 10300
    page = page_data(ctl("report", recorded(daemon), "-o", "-").stdout)
    zero = 0 if kind == "csv" else trip["onset"] / 1e4 - 0.2
    assert page["events"][0]["kind"] == "dip" and page["events"][0]["from"] + zero == pytest.approx(1, abs=0.011)
    assert [(m["label"], m["time"] + zero) for m in page["marks"]] == [
        ("trip: ride-through", pytest.approx(trip["sample"] / 1e4))
    ]
    assert page["views"][0]["from"] + zero < 0.98 and page["views"][0]["to"] > page["trip"]["time"]
    for name, spread in (("tilt", 0.1), ("rotor_13", 0.002), ("lock", 0)):
        opening = page["columns"][name]["min"][:300]
        assert max(opening) - min(opening) <= spread
    assert "settle_ms" not in [figure["name"] for figure in page["figures"]]


def test_commands_and_swaps_are_marked_at_their_samples(running, tmp_path):
    daemon, grid = running(record=dict(continuous=True))
    daemon.ctl("set", "p=5000")
    grid.run(500)
    daemon.ctl("load", write(tmp_path / "next.yaml", {**daemon.content, "name": "next"}))
    grid.run(500)
    daemon.ctl("record", "stop")
    folder = recorded(daemon)
    for operand in (folder, folder / "001-continuous.csv"):
        marks = [(m["label"], m["time"]) for m in runs_of(operand)[0]["marks"]]
        assert marks == [("start", 0), ("set p=5000", pytest.approx(0.15)), ("swap to next", pytest.approx(0.2))]
    assert [m["kind"] for m in runs_of(folder, "--from", 0.17)[0]["marks"]] == ["swap"]


@pytest.mark.offline
def test_a_long_recording_opens_on_its_dip_in_full_detail(tmp_path):
    def row(k):
        size = 200 * (0.4 if 30000 <= k < 30200 else 0.85 if 9000 <= k < 9300 else 1)
        return f"{k / 2000}," + ",".join(f"{size * math.cos(2 * math.pi * (k / 40 - j / 3)):.2f}" for j in range(3))

    (tmp_path / "long.csv").write_text("t,va (kV),vb (kV),vc (kV)\n" + "\n".join(map(row, range(40000))) + "\n")
    page = page_data(ctl("report", tmp_path / "long.csv", "-o", "-").stdout)
    assert [(e["kind"], round(e["from"], 1)) for e in page["events"]] == [("dip", 15), ("dip", 4.5)]
    times = page["clips"][0]["columns"]["t"]["values"]
    assert page["stride"] > 1 and page["clips"][0]["stride"] == 1 and page["volt"] == "kV"
    assert 14.9 < times[0] < 14.98 and 15.12 < times[-1] < 15.3


@pytest.mark.offline
def test_several_runs_are_labelled_and_share_a_scenario(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
        ctl("simulate", FAULT[0], "--set", f"p={1000 * ord(folder)}e-1", "-o", tmp_path / folder / "x.csv")
    runs = runs_of("a/x.csv", "b/x.csv", FAULT[0], CONFIG / "support.yaml", FAULT[1], cwd=tmp_path)
    assert [run["label"] for run in runs] == ["a/x.csv", "b/x.csv", "config/fault.yaml", "config/support.yaml"]
    assert [round(run["figures"]["p"], -1) for run in runs[:2]] == [9700, 9800]
    assert [run["events"][0]["kind"] for run in runs[2:]] == ["dip", "dip"]
    assert not (tmp_path / "report.html").exists()
    assert [run["label"] for run in runs_of(*FAULT, FAULT[0], PAPER[1])] == [
        "fault.yaml on fault.yaml",
        "fault.yaml on unbalance.yaml",
    ]
    assert "limit of 12 runs" in ctl("report", *[FAULT[0]] * 13, status=2).stderr
    assert "a/x.csv is none" in ctl("report", "a/x.csv", "--set", "p=1", cwd=tmp_path, status=2).stderr


@pytest.mark.offline
@pytest.mark.parametrize("link", ["udp", "modbus-tcp"])
def test_a_starter_file_runs_and_replaces_nothing(tmp_path, link):
    path = tmp_path / 'my: "bench" #1.yaml'
    ctl("new", path, "--link", link)
    outcome = json.loads(ctl("simulate", "--json", path).stdout)
    assert (outcome["experiment"], outcome["state"]) == (path.stem, "running")
    settings = json.loads(ctl("check", "--json", path).stdout)["settings"]
    assert settings["control.self_test"] and not settings["control.autostart"]
    path.write_text("mine")
    assert "exists already" in ctl("new", path, status=2).stderr and path.read_text() == "mine"


def simulated(*arguments, **options):
    return json.loads(ctl("simulate", "--json", *arguments, **options).stdout)


def reported(*arguments):
    return runs_of(*arguments)[0]


@pytest.mark.offline
def test_a_faults_figures_are_those_of_its_own_samples(tmp_path):
    result = simulated(*FAULT, "--window", "0.56:0.66", "-o", tmp_path / "s.csv")
    figures, rows = result["figures"], rows_of((tmp_path / "s.csv").read_text())
    power = [row["active"] for row in rows]
    for name, first in dict(before=4000, during=6000, after=9000, window=5600).items():
        assert figures[f"{name}_p"] == pytest.approx(sum(power[first:][:1000]) / 1000, rel=0.003)
    assert figures["during_ripple_pct"] > 50 > 5 > figures["after_ripple_pct"] == figures["ripple_pct"]
    astray = [k for k in range(7000, 9900) if abs(sum(power[k - 99 : k + 1]) / 100 / figures["before_p"] - 1) > 0.05]
    assert figures["recovery_ms"] == pytest.approx((astray[-1] + 1 - 7000) / 10, abs=0.3)
    assert result["stages"] == [{"event": 1, "from": 0.5, "to": 0.7}, {"event": 0, "from": 0.56, "to": 0.66}]
    assert "outside the samples" in ctl("simulate", *FAULT, "--window", "500:700", status=2).stderr
    saved = reported(tmp_path / "s.csv")
    assert saved["stages"] == result["stages"][:1]
    for name in ("during_p", "during_clarke_pct", "after_clarke_pct", "after_peak_current", "recovery_ms"):
        assert saved["figures"][name] == pytest.approx(figures[name], rel=1e-3)
    (tmp_path / "s.csv.json").unlink()
    found = reported(tmp_path / "s.csv")
    assert found["events"][0]["phases"] == [2, 3] and found["stages"][0]["doubt"] == pytest.approx(0.01, rel=0.01)
    for name in ("before_p", "during_p", "during_ripple_pct", "after_p"):
        assert found["figures"][name] == pytest.approx(figures[name], rel=0.02)
    assert found["figures"]["recovery_ms"] == pytest.approx(figures["recovery_ms"], abs=10)


@pytest.mark.offline
def test_events_in_a_row_and_short_ones_each_have_their_stages(tmp_path):
    events = [dict(at=0.4, amplitude=0.8), dict(at=0.46, amplitude=0.6), dict(at=0.6), dict(at=0.9, amplitude=0.7)]
    scenario = write(tmp_path / "s.yaml", dict(duration=1.1, grid=dict(scr=1000), events=events))
    figures = simulated(FAULT[0], scenario)["figures"]
    levels = dict(before=1, during=0.8, after=0.6, before2=0.8, during2=0.6, after2=1, before3=1, during3=0.7)
    assert {name: figures[f"{name}_v1"] / 325.27 for name in levels} == pytest.approx(levels, abs=0.01)
    assert not {"after3_v1", "recovery_ms", "recovery3_ms"} & set(figures)


@pytest.mark.offline
def test_a_sweep_limits_and_shows_the_fault(tmp_path):
    vary = ["--vary", "control.reference=balanced,sinusoidal", "--limit", "during_p>23kW", "--limit", "recovery_ms<200"]
    done = ctl("sweep", *FAULT, *vary, "-o", tmp_path, status=1)
    assert "during_ripple_pct" in done.stdout and "failed: during_p is" in done.stdout and "1 of 2" in done.stdout
    assert ",reason,before_" in (tmp_path / "sweep.csv").read_text()
    assert "no figure is named" in ctl("sweep", *FAULT, *vary[:2], "--limit", "during0_p>1", status=2).stderr


@pytest.mark.offline
def test_a_mean_does_not_move_before_its_cause(tmp_path):
    ctl("report", *FAULT, "-o", tmp_path / "r.html")
    means = page_data((tmp_path / "r.html").read_text())["means"]
    pairs = list(zip(means["t"]["values"], means["v2"].get("min") or means["v2"]["values"]))
    assert all(v > 225 for t, v in pairs if 0.3 < t < 0.5) and any(v < 200 for t, v in pairs if 0.5 < t < 0.52)


@pytest.mark.offline
def test_another_programs_recording_gets_its_power_in_watts(tmp_path):
    rows = rows_of(ctl("simulate", FAULT[0], "--csv", "-").stdout)
    names = [f"{x}{k}" for x in "vi" for k in (1, 2, 3)]
    lines = [",".join(map(str, [row["t"], *(row[name] / 1000 for name in names)])) for row in rows]
    heading = "t,Ua (kV),Ub (kV),Uc (kV),Ia (kA),Ib (kA),Ic (kA)"
    (tmp_path / "r.csv").write_text("\n".join([heading, *lines, ""]))
    figures = reported(tmp_path / "r.csv")["figures"]
    assert (figures["p"], figures["v1"], figures["current_rms"]) == pytest.approx((25000, 330, 35.7), rel=0.02)
    (tmp_path / "r.csv").write_text(
        "\n".join([heading.replace("Ua", "Uab").replace("Ub ", "Ubc ").replace("Uc ", "Uca "), *lines, ""])
    )
    assert "p" not in reported(tmp_path / "r.csv")["figures"]


@pytest.mark.offline
def test_a_saved_simulation_keeps_its_trip_and_only_its_own(tmp_path):
    trip = simulated(*FAULT, "--set", "protection.ride_through=0.1", "-o", tmp_path / "s.csv", status=1)["trip"]
    assert reported(tmp_path / "s.csv")["trip"]["text"] == trip["text"]
    (tmp_path / "s.csv.json").rename(tmp_path / "other.csv.json")
    bare = reported(tmp_path / "s.csv")["trip"]
    assert (bare["cause"], bare["sample"]) == ("unknown", trip["sample"])
    (tmp_path / "other.csv").write_text(ctl("simulate", *FAULT, "--csv", "-").stdout)
    assert reported(tmp_path / "other.csv")["trip"] is None
