"""Support, the DC link and the switchgear in the daemon: over real links, on each way out, and refused."""

import json
import signal
import socket

import pytest
import references
import yaml
from lab import BUILD, CONFIG, ROOT, Process, ctl, experiment, free_port, merged, rows_of, simulator, until, write

GEAR = dict(io=dict(outputs=dict(contactor=4)), control=dict(switchgear=dict(contact_time=0.02)))
LINK = dict(dc_link=dict(capacitance=4e-3))


def example(name, **changes):
    ends = dict(listen=f"127.0.0.1:{free_port()}", target=f"127.0.0.1:{free_port()}", timeout=30)
    content = merged(yaml.safe_load((CONFIG / f"{name}.yaml").read_text()), io=ends, control=dict(autostart=True))
    return merged(content, **changes)


@pytest.mark.offline
@pytest.mark.parametrize(
    "name, scenario, p, dc",
    [("support", "fault", 25000, 800), ("dc-link", "dc-link", -30200, 750), ("six-phase-grid",) * 2 + (19900, 800)],
)
def test_the_examples_run_their_scenarios(name, scenario, p, dc):
    done = ctl("simulate", CONFIG / f"{name}.yaml", CONFIG / f"scenarios/{scenario}.yaml", "--csv", "-")
    rows = rows_of(done.stdout)
    assert sum(row["active"] for row in rows[-1000:]) / 1000 == pytest.approx(p, rel=0.01)
    assert rows[-1]["vdc"] == pytest.approx(dc, abs=2) and rows[-1]["support"] == 0
    assert any(row["support"] == 1 for row in rows) == (name != "dc-link")
    assert any(row["precharge"] for row in rows) == (name != "support")


@pytest.mark.offline
@pytest.mark.plain
def test_the_manuals_table_of_references_is_what_is_measured(tmp_path):
    assert "\n".join(references.both_tables(tmp_path)) in (ROOT / "docs/grid.md").read_text()


@pytest.mark.parametrize("form", ["csv", "comtrade"])
def test_a_whole_sequence_with_a_fault_and_swaps_replays_bit_for_bit(tmp_path, launch, keep, form):
    control = dict(support=dict(gain=2), volt_var=dict(droop=0.1), schedule=[])
    daemon = launch(example("dc-link", control=control, record=dict(continuous=True, format=form)))
    events = [dict(at=0.9, dc_power=9000), dict(at=1.0, dc_power=9000, amplitude=[0.6, 1, 1])]
    scenario = dict(noise=0.002, switchgear=dict(resistance=3), events=events)
    keep(simulator(daemon, write(tmp_path / "s.yaml", scenario)))
    status = daemon.status(12000)
    assert (status["state"], status["supporting"], status["vdc_set"]) == ("running", True, 700)
    assert status["contacts"] == dict(precharge=False, contactor=True)
    assert "held at 700 V" in daemon.ctl("status").stdout
    assert "cannot match the grid" in daemon.ctl("set", "dc_voltage=550", status=2).stderr
    daemon.ctl("set", "dc_voltage=720", "ramp=0.01")
    until(lambda: daemon.status()["vdc_set"] == 720)
    other = merged(daemon.content, control=dict(support=None, reference="balanced"))
    daemon.ctl("load", write(tmp_path / "next.yaml", other))
    until(lambda: not daemon.status()["supporting"])
    daemon.ctl("stop")
    until(lambda: not daemon.status()["contacts"]["contactor"])
    daemon.stop()
    assert "bit for bit" in ctl("replay", next(tmp_path.glob("runs/*"))).stdout


def test_giving_way_is_said_everywhere(tmp_path, launch, keep):
    daemon = launch(experiment(control=dict(schedule=[dict(at=0.1, p=-55000, ramp=0.2)])))
    weak = write(tmp_path / "s.yaml", dict(grid=dict(scr=1.2)))
    keep(simulator(daemon, weak))
    status = daemon.status(10000)
    assert status["state"] == "running" and status["giving_way"] and 60 < status["ceiling"] < 110
    assert "the grid cannot carry the set-point" in daemon.ctl("status").stdout
    until(lambda: "so the current gives way" in daemon.log)
    done = ctl("simulate", "--json", daemon.config, weak)
    assert json.loads(done.stdout)["giving_way"] and "the grid cannot carry the set-point" in done.stderr


def gates_and_contactor(frames):
    """Each different state, in order."""
    states = [tuple(frame[3:5]) for frame in frames]
    return [state for k, state in enumerate(states) if not k or state != states[k - 1]]


@pytest.mark.parametrize("way", ["stop", "halt", "trip", "silence", "SIGTERM", "SIGABRT", "swap"])
def test_on_every_way_out_the_gates_stop_before_the_contactor_opens(tmp_path, running, way):
    daemon, grid = running(**merged(GEAR, io=dict(timeout=3 if way == "silence" else 30)))
    frames = [grid.answer]
    if way in ("stop", "halt", "trip"):
        if way != "trip":
            daemon.ctl("stop", *["--now"] * (way == "halt"))
        frames += grid.catch_up() + [grid.step({3: 500} if way == "trip" else None)] + grid.run(600)
    elif way == "swap":
        daemon.ctl("load", write(tmp_path / "next.yaml", merged(daemon.content, converter=dict(resistance=0.06))))
    elif way != "silence":
        daemon.process.send_signal(getattr(signal, way))
    while frames[-1][4]:
        frames.append(grid.receive())
    assert gates_and_contactor(frames + grid.drain()) == [(1, 1), (0, 1), (0, 0)]
    if way == "SIGABRT":
        assert daemon.process.wait() == -signal.SIGABRT


def test_a_link_that_comes_back_closes_nothing_until_the_next_start(running):
    daemon, grid = running(**merged(GEAR, io=dict(timeout=3)))
    while grid.receive()[4]:
        pass
    daemon.ctl("reset")
    assert not any(frame[4] for frame in grid.catch_up() + grid.run(300))
    daemon.ctl("start")
    assert gates_and_contactor(grid.run(1500)) == [(0, 1), (1, 1)]


def test_after_sigkill_off_opens_the_contactor(tmp_path, running):
    daemon, grid = running(**GEAR)
    daemon.process.kill()
    daemon.process.wait()
    with Process([BUILD / "rotord", "--off", "--socket", daemon.socket], tmp_path / "off.log") as off:
        assert off.process.wait() == 0
    assert gates_and_contactor(grid.drain()) == [(0, 0)]


def test_over_modbus_the_contacts_are_coils(tmp_path, launch, keep):
    content = yaml.safe_load((CONFIG / "modbus-tcp.yaml").read_text())
    feedback = [dict(name="K1", position=0, table="discrete", feedback_of="contactor")]
    coils = dict(precharge=dict(position=0, table="coil"), contactor=dict(position=1, table="coil"))
    io = dict(target=f"127.0.0.1:{free_port(socket.SOCK_STREAM)}", timeout=20, outputs=coils)
    io["inputs"] = dict(extras=feedback)
    daemon = launch(merged(content, io=io, control=dict(autostart=True)))
    keep(simulator(daemon))
    assert daemon.reach("running")["extras"][0]["value"] == 1
    daemon.ctl("stop", "--now")
    assert until(lambda: (now := daemon.status())["extras"][0]["value"] == 0 and now)["state"] == "idle"


def feedback(**keys):
    return dict(inputs=dict(extras=[dict(name="K", position=7, **keys)]), outputs=dict(contactor=4))


def curve(*points):
    return dict(protection=dict(ride_through_curve=[dict(time=t, voltage=v) for t, v in points]))


@pytest.mark.offline
@pytest.mark.parametrize(
    "changes, words",
    [
        (dict(control=dict(dc_link=dict(voltage=700))), "dc_link.capacitance: missing"),
        (dict(control=dict(support=dict(dead_band=0.1))), "support.gain: missing"),
        (dict(control=dict(volt_var=dict(time=1))), "volt_var.droop: missing"),
        (dict(control=LINK, io=dict(inputs=dict(dc_voltage=None))), "dc_link: needs the measured voltage"),
        (dict(control=merged(LINK, dc_link=dict(voltage=620))), "dc_link.voltage: 620 V cannot match the grid"),
        (dict(control=merged(LINK, dc_link=dict(voltage=990))), "990 V is not between protection.dc_under"),
        (dict(control=dict(LINK, frequency_watt=dict(droop=0.05))), "frequency_watt: cannot change the power"),
        (dict(control=dict(schedule=[dict(at=0, dc_voltage=750)])), "schedule.0.dc_voltage: a DC voltage to hold"),
        (dict(control=dict(neutral_limit=9), converter=dict(neutral=False)), "this converter has no neutral"),
        (dict(control=dict(neutral_limit=9), protection=dict(neutral_current=8)), "8 is not above control.neutral"),
        (dict(control=dict(reference="balanced", out_of_plane=False)), "out_of_plane: must be true"),
        (curve((0.2, 0), (0.1, 0.8)), "ride_through_curve.1: is earlier or lower"),
        (curve((0.1, 0.5), (0.2, 0.4)), "ride_through_curve.1: is earlier or lower"),
        (curve((0.1, 0)), "can never trip"),
        (curve((0.1, 85)), "ride_through_curve.0.voltage"),
        (dict(io=dict(outputs=dict(precharge=4))), "precharge: needs io.outputs.contactor"),
        (dict(control=GEAR["control"]), "switchgear: needs io.outputs.contactor"),
        (merged(GEAR, control=dict(switchgear=dict(precharge_time=1))), "needs io.outputs.precharge"),
        (merged(GEAR, control=dict(switchgear=dict(charged=2000))), "is not below protection.dc_overvoltage"),
        (merged(GEAR, io=dict(outputs=dict(precharge=5), inputs=dict(dc_voltage=None))), "needs the measured"),
        (dict(io=feedback(feedback_of="precharge")), "there is no io.outputs.precharge"),
        (dict(io=feedback(feedback_of="contactor", ready=1)), "a feedback takes no ready"),
        (dict(io=feedback(when_closed=0)), "when_closed needs feedback_of"),
    ],
)
def test_contradictions_are_refused(tmp_path, changes, words):
    assert words in ctl("check", write(tmp_path / "e.yaml", experiment(**changes)), status=2).stderr


@pytest.mark.offline
@pytest.mark.parametrize(
    "control, words",
    [
        (dict(dc_link=dict(capacitance=4)), "so 4 mF is 4e-3"),
        (merged(LINK, dc_link=dict(bandwidth=400)), "too near the notch"),
        (dict(volt_var=dict(droop=0.05, time=0.05)), "under 0.6 s this droop may swing"),
    ],
)
def test_doubtful_settings_earn_a_warning(tmp_path, control, words):
    assert words in ctl("check", write(tmp_path / "e.yaml", experiment(control=control))).stderr


@pytest.mark.offline
@pytest.mark.parametrize(
    "control, scenario, words",
    [
        ({}, dict(events=[dict(at=1, dc_power=5)]), "dc_power needs dc.capacitance"),
        ({}, dict(dc=dict(power=5)), "give dc.capacitance"),
        (LINK, dict(events=[dict(at=1, dc_voltage=5)]), "a capacitor's voltage cannot be set"),
    ],
)
def test_a_scenario_must_fit_its_dc_link(tmp_path, control, scenario, words):
    files = write(tmp_path / "e.yaml", experiment(control=control)), write(tmp_path / "s.yaml", scenario)
    assert words in ctl("simulate", *files, status=2).stderr
