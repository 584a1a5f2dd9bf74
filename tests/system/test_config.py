"""Experiment files, and the commands that only read them."""

import json
import re

import pytest
from lab import CONFIG, ROOT, ctl, experiment, merged, write

HELD = "held duties"  # which any file that does not coast is warned of
pytestmark = pytest.mark.offline
TEXT = (CONFIG / "unbalance.yaml").read_text()
MODBUS = dict(
    type="modbus-tcp",
    listen=None,
    inputs=dict(voltages=[0, 2, 4], currents=[6, 8, 10], dc_voltage=12),
    outputs=dict(duties=[0, 2, 4], enable=6),
)


def inputs(**keys):
    return dict(io=dict(inputs=keys))


def outputs(form="opal-asyncip", **keys):
    return dict(io=dict(format=form, outputs=keys))


def extra(**keys):
    return inputs(extras=[merged(dict(name="x", position=7), **keys)])


def on_modbus(changes):
    return dict(io=dict(MODBUS, inputs={**MODBUS["inputs"], **changes["io"]["inputs"]}))


def settings(path):
    return json.loads(ctl("check", "--json", path).stdout)["settings"]


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_is_accepted_and_listed(path):
    assert settings(path)["name"] == path.stem
    assert str(path) in ctl("list", CONFIG).stdout


@pytest.mark.parametrize(
    "old, new, at, cause",
    [
        ("  frequency: 50", "  frequncy: 50", "frequncy", "unknown key 'frequncy'; did you mean 'frequency'?"),
        ("  frequency: 50", "  overcurrent: 50", "overcurrent: 50", "did you mean 'protection.overcurrent'?"),
        ("  frequency: 50", "  phases: 4", "phases: 4", "duplicate key 'grid.phases', first on line 8"),
        ("frequency: 50", "frequency: fifty", "fifty", "expected a number in Hz"),
        ("frequency: 50", "frequency: 49,5", "49,5", "write a decimal point"),
        ("frequency: 50", "frequency: .nan", ".nan", "expected a number"),
        ("frequency: 50", "frequency: [50]", "[50]", "found a list"),
        ("phases: 3", "phases: 13", "13", "out of range: 3 to 12"),
        ("phases: 3", "phases: 3.5", "3.5", "whole number"),
        ("neutral: true", "neutral: maybe", "maybe", "true or false"),
        ("estimator: averaged", "estimator: park", "park", "averaged, two-sample or clarke"),
        ("p: 25000}", "pp: 25000}", "pp:", "did you mean 'p'?"),
        ("{at: 0.4, p", "{p", "{p: 25000", "control.schedule.1.at: missing"),
        ("at: 0.4", "at: 0.09", "0.09", "not after the entry before"),
        ("overcurrent: 200", "overcurrent: 99", "99", "not above control.current_limit"),
        ("dc_voltage: 800", "dc_voltage: 555", "555", "cannot match a grid"),
        ("[3, 4, 5]", "[3, 4]", "[3, 4]", "grid.phases is 3"),
        ("[3, 4, 5]", "[3, 4, 2]", "2], dc", "overlaps io.inputs.voltages.2"),
        ("[3, 5, 7]", "[3, 5, 5]", "5]      #", "listed twice"),
        ("127.0.0.1:12001", "127.0.0.1:99999", "127.0.0.1:99999", "port"),
        ("type: udp", "type: udp\n  baud: 9600", "9600", "does not apply"),
        ("autostart: true", "kp: 44.5", "44.5", "unstable"),
        ("  phases: 3", "\tphases: 3", "\t", "not tabs"),
        ("name: unbalance", 'name: "a\\nb"', '"a', "control character"),
        ("overcurrent: 200", "overcurrent: 200\n---\nname: other", "name: other", "second document"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, at, cause):
    text = TEXT.replace(old, new, 1)
    (tmp_path / "bad.yaml").write_text(text)
    before = text[: text.index(at)].split("\n")
    message = ctl("check", "bad.yaml", cwd=tmp_path, status=2).stderr
    assert message.startswith(f"bad.yaml:{len(before)}:{len(before[-1]) + 1}: ") and cause in message


@pytest.mark.parametrize(
    "changes, cause",
    [
        (dict(converter=dict(inductance=None)), "converter.inductance: missing"),
        (dict(converter=dict(injection=True)), "neutral"),
        (dict(sample_rate=500), "control needs 12"),
        (dict(sample_rate=2000, control=dict(harmonics=[19])), "cannot carry"),
        (dict(frame=dict(estimator="two-sample", lag=100)), "half a cycle"),
        (dict(io=dict(outputs=dict(enable=None))), "cannot be turned off"),
        (dict(io=dict(timeout=1e-4)), "between any two samples"),
        (dict(io=dict(inputs=dict(dc_voltage=64))), "past the 64 values"),
        (dict(io=dict(inputs=dict(dc_voltage=dict(position=6, scale=0)))), "scale of 0"),
        (dict(io=dict(MODBUS, outputs=dict(duties=[0, 1, 2], enable=6))), "takes two registers"),
        (dict(io=dict(MODBUS, encoding="int16")), "only with a scale"),
        (dict(io=dict(MODBUS, unit=250)), "not a unit id"),
        (dict(io=dict(MODBUS, connection="exchange", inputs=dict(MODBUS["inputs"], table="input"))), "function 23"),
        (dict(io=dict(MODBUS, type="modbus-rtu", target=None, device="/dev/null", baud=115200)), "at most 7"),
        (
            dict(io=dict(MODBUS, type="modbus-rtu", target=None, device="/dev/null", baud=100000)),
            "not a supported rate",
        ),
        (dict(record=dict(before=10)), "history"),
        (inputs(voltages=[0, 1]), "one fewer needs io.inputs.line_to_line"),
        (inputs(currents=[3, 4]), "one fewer needs 'converter: {neutral: false}'"),
        (inputs(line_to_line=True), "drives current through a neutral"),
        (inputs(derived_current=2), "whose current the other 2 give"),
        (inputs(dc_voltage=dict(position=6, bit=1)), "only what is on or off"),
        (inputs(counter=dict(position=7, missing=1)), "are for measurements"),
        (extra(position=6), "overlaps io.inputs.dc_voltage"),
        (extra(name=None), "extras.0.name: missing"),
        (extra(name=""), "its name is empty"),
        (extra(measured_in="a,b"), "comma"),
        (extra(ready=1, healthy=1), "give one of"),
        (extra(bit=0, ready=2), "can never read the value"),
        (extra(bit=0, trip_above=1), "can never read past"),
        (extra(trip_above=1, trip_below=2), "is not below"),
        (extra(trip_time=1), "has no effect"),
        (extra(bit=0, scale=2), "take no scale"),
        (extra(when_on=1), "is for outputs"),
        (dict(control=None, io=dict(extra(ready=1)["io"], outputs=None)), "only monitors"),
        (inputs(extras=[dict(name="a b", position=7), dict(name="A-b", position=8)]), "both be recorded"),
        (outputs(enable=dict(position=3, when_off=1)), "needs when_on"),
        (outputs(enable=dict(position=3, when_on=1, when_off=1)), "two different"),
        (outputs(enable=dict(position=3, when_on=1, bit=1)), "either bit"),
        (outputs(enable=dict(position=3, when_on=3), heartbeat=dict(position=3, bit=1)), "overlaps"),
        (outputs("raw", enable=dict(position=3, bit=24)), "too few bits"),
        (outputs("raw", enable=dict(position=3, byte=10)), "overlaps io.outputs.duties.2"),
        (outputs("raw", enable=dict(position=3, byte=2399)), "past the 2400 bytes"),
        (outputs("raw", enable=dict(position=3, encoding="uint8", scale=0.001)), "on would be cut from 1000 to 255"),
        (
            outputs("raw", enable=dict(position=3, encoding="int16", scale=2**-15)),
            "on would be cut from 32768 to 32767",
        ),
        (outputs("raw", contactor=dict(position=4, encoding="uint8", scale=-1 / 256, offset=1)), "off would be cut"),
        (outputs("raw", heartbeat=dict(position=4, encoding="uint8")), "must hold 0 to 32767"),
        (outputs("raw", duties=[dict(position=0, encoding="int16", scale=1e-5), 1, 2]), "must hold 0 to 1"),
        (outputs("raw", duties=[dict(position=0, encoding="uint16", scale=1e-4, offset=0.5), 1, 2]), "holds 0.5 to"),
        (outputs("villas-binary", enable=dict(position=3, encoding="int16")), "a VILLAS signal is"),
        (dict(io=dict(sample_bytes=48)), "past io.sample_bytes"),
        (dict(io=dict(MODBUS, write_function=6)), "in halves"),
        (dict(io=dict(MODBUS, type="modbus-rtu-over-tcp", unit=255)), "not a unit id"),
        (dict(io=dict(MODBUS, type="modbus-rtu-over-tcp", connection="separate")), "one connection"),
        (dict(io=dict(MODBUS, on_connect=[dict(position=1, value=70000)])), "does not fit a uint16"),
        (dict(io=dict(MODBUS, on_connect=[dict(position=1, value=1, table="input")])), "cannot be written"),
        (on_modbus(extra(position=20, unit=250)), "not a unit id"),
        (on_modbus(extra(position=20, encoding="uint8")), "a register has 16 bits"),
        (on_modbus(extra(position=20, encoding="int16", missing=70000)), "never reads"),
        (
            on_modbus(inputs(dc_voltage=dict(position=1, table="discrete"))),
            "on or off can be a coil or a discrete input",
        ),
        (dict(io=dict(inputs=dict(dc_voltage=dict(position=6, min=5, max=4)))), "leave no value"),
        (dict(io=dict(outputs=dict(enable=dict(position=3, max=1)))), "for measured voltages and currents"),
    ],
)
def test_contradictions_are_refused(tmp_path, changes, cause):
    message = ctl("check", write(tmp_path / "bad.yaml", experiment(**changes)), status=2).stderr
    assert re.match(r".*bad.yaml:\d+:\d+: ", message) and cause in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, encoding, line_end):
    text = TEXT.replace("name: unbalance", "name: Señal 20 µF")
    (tmp_path / "saved.yaml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert settings(tmp_path / "saved.yaml") == {**settings(CONFIG / "unbalance.yaml"), "name": "Señal 20 µF"}


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty"),
        ("a: " + "[" * 100000, "nested deeper"),
        ("#" * 300000, "larger than"),
        ("- 1", "key: value"),
        ("grid: &a {phases: *a}", "found a mapping"),
        ("name: \0", "control characters"),
    ],
    ids=range(6),
)
def test_absurd_files_are_refused(tmp_path, text, cause):
    (tmp_path / "bad.yaml").write_text(text)
    assert cause in ctl("check", tmp_path / "bad.yaml", status=2).stderr


@pytest.mark.parametrize("more", [{}, dict(filter=dict(capacitance=50e-6, damping=0.1, inductance=0.2e-3))])
def test_the_margins_without_resistance_are_those_with_very_little(tmp_path, more):
    files = [write(tmp_path / f"{r}.yaml", experiment(converter=dict(more, resistance=r))) for r in (0, 1e-6)]
    none, little = [json.loads(ctl("check", "--json", file).stdout)["loop"] for file in files]
    for margin in "phase_margin_deg", "gain_margin_db":
        assert none[margin] == pytest.approx(little[margin], abs=0.5)
    assert none["phase_margin_deg"] > 20


def test_gains_count_the_links_delay(tmp_path):
    io = dict(MODBUS, outputs=dict(duties=[20, 22, 24], enable=26))
    loops = [
        json.loads(ctl("check", "--json", write(tmp_path / "a.yaml", experiment(io=dict(io, connection=mode)))).stdout)[
            "loop"
        ]
        for mode in ("shared", "exchange")
    ]
    assert [loop["kp"] for loop in loops] == pytest.approx([5.8, 5.8 * 1.5 / 2.5])
    assert all(loop["phase_margin_deg"] > 40 and loop["gain_margin_db"] > 9 for loop in loops)


@pytest.mark.parametrize("delay", [0, 1, 2, 3])
def test_derived_gains_are_stable_at_every_rate(tmp_path, delay):
    for rate in (300 * (delay + 2), 2000, 5000, 50000, 200000):
        ctl("check", write(tmp_path / "a.yaml", experiment(sample_rate=rate, converter=dict(delay=delay))))


LCL = dict(inductance=0.5e-3, delay=2, filter=dict(capacitance=50e-6, damping=0.1, inductance=0.2e-3))


def test_check_says_where_the_loop_holds_and_what_it_assumed(tmp_path):
    told, untold = (ctl("check", write(tmp_path / "a.yaml", experiment(converter=c))).stdout for c in (LCL, {}))
    assert "stable on short-circuit ratios 2 to 200 and a stiff grid" in told and "active damping" in told
    assert "converter.filter is not given" in untold and "converter.filter is not given" not in told
    assert "sensors with no lag" in told and "a delay of exactly 2 sample(s)" in told


def test_check_lists_the_protections_in_force(tmp_path):
    def listed(**protection):
        path = write(tmp_path / "a.yaml", experiment(protection=protection))
        names = json.loads(ctl("check", "--json", path).stdout)["protections"]
        assert "Protections in force:\n" + "".join(f"  {name}\n" for name in names) in ctl("check", path).stdout
        return set(names)

    usual = listed(plausibility=True)
    assert listed(islanding=True) - usual == {"island"}
    assert {"oscillation", "tracking", "scales"} <= usual - listed(plausibility=False)
    assert "overcurrent and overvoltage" in listed(plausibility=False)


@pytest.mark.plain
def test_check_refuses_gains_that_hold_nowhere(tmp_path):
    content = experiment(converter=LCL, control=dict(kp=8, ki=4000, feedforward=1))
    error = ctl("check", write(tmp_path / "a.yaml", content), status=2).stderr
    assert re.search(r"control.kp: .* unstable on every grid, and rings at \d+ Hz.* would hold with kp, ki", error)


def test_the_remedies_that_check_names_work(tmp_path):
    def warning(**changes):
        content = experiment(io=dict(timeout=None), converter=merged(LCL, **changes))
        return "".join(json.loads(ctl("check", "--json", write(tmp_path / "a.yaml", content)).stdout)["warnings"])

    hard = dict(delay=5, filter=dict(damping=0))
    ohms, delay = re.search(r"with ([\d.]+) ohm in series .* a delay of (\d)", warning(**hard)).groups()
    for mended in (merged(hard, filter=dict(damping=float(ohms))), merged(hard, delay=int(delay))):
        assert "the current loop holds on" not in warning(**mended).partition("margins are thin")[0]


def test_key_reference_is_current():
    assert ctl("keys").stdout == (ROOT / "docs/keys.md").read_text(), "run: build/rotorctl keys > docs/keys.md"


def raw(**inputs):
    return dict(format="raw", inputs=inputs)


def ints(first, **keys):
    return [dict(position=first + k, encoding="int32", **keys) for k in range(3)]


@pytest.mark.parametrize(
    "changes, key, cause",
    [
        (dict(io=raw(currents=ints(3, scale=150 / 2**31))), "io.inputs.currents.0", "protection.overcurrent (200 A)"),
        (dict(io=raw(currents=ints(3, scale=1e-3, min=-100))), "io.inputs.currents.0", "normal running reaches"),
        (dict(io=raw(voltages=ints(0, scale=1e-3, max=500))), "io.inputs.voltages.0", "protection.overvoltage"),
        (dict(io=raw(dc_voltage=dict(position=6, min=0, max=900))), "io.inputs.dc_voltage", "dc_overvoltage (960 V)"),
        (dict(io=raw(currents=ints(3, scale=10))), "io.inputs.currents.0", "one count is 10 A"),
        (dict(control=dict(schedule=[dict(at=0, p=5e4), dict(at=1, q=4e4)])), "control.schedule.1", "allows 58548 VA"),
        (dict(control=dict(schedule=[dict(at=0, p=25)])), "control.schedule.0", "not kW"),
        (dict(converter=dict(inductance=2.5)), "converter.inductance", "2.5 mH is 2.5e-3"),
        (dict(converter=dict(inductance=2.5e-6)), "converter.inductance", "the unit is H"),
        (dict(converter=dict(resistance=50)), "converter.resistance", "50 mohm is 0.05"),
        (dict(grid=dict(frequency=314.16)), "grid.frequency", "rad/s"),
        (dict(grid=dict(voltage=23), control=dict(current_limit=50, schedule=None)), "grid.voltage", "not kV"),
        (dict(protection=dict(overcurrent=2e5)), "protection.overcurrent", "far above"),
        (dict(protection=dict(ride_through=600)), "protection.ride_through", "600 ms is 0.6"),
        (dict(io=dict(timeout=5)), "io.timeout", "5 ms is 0.005"),
        (dict(protection=dict(plausibility=False)), "protection.plausibility", "goes unnoticed"),
    ],
)
def test_what_is_probably_not_meant_earns_one_warning_with_its_place(tmp_path, changes, key, cause):
    content = merged(experiment(io=dict(timeout=None)), **changes)
    done = ctl("check", "--json", write(tmp_path / "odd.yaml", content))
    (warning,) = [w for w in json.loads(done.stdout)["warnings"] if "the current loop" not in w and HELD not in w]
    assert re.match(rf".*odd.yaml:\d+:\d+: {key}: ", warning) and cause in warning
    assert f"warning: {warning}" in done.stderr


@pytest.mark.parametrize("path", sorted(CONFIG.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_examples_earn_no_warning(path):
    assert [
        w
        for w in json.loads(ctl("check", "--json", path).stdout)["warnings"]
        if "passed through" not in w and HELD not in w
    ] == []


@pytest.mark.parametrize(
    "parity, stop_bits, said",
    [("none", 1, "no parity means two stop bits"), ("odd", 2, "parity goes with one"), ("none", 2, None)],
)
def test_a_character_that_is_not_the_standards_earns_a_warning(tmp_path, parity, stop_bits, said):
    io = dict(
        type="modbus-rtu", device="/dev/null", parity=parity, stop_bits=stop_bits, inputs=dict(voltages=[0, 2, 4])
    )
    error = ctl("check", write(tmp_path / "a.yaml", dict(sample_rate=5, io=io))).stderr
    assert said in error if said else "stop bit" not in error
