"""Experiment files as people type them."""

import json

import pytest
from lab import ctl, until

pytestmark = pytest.mark.offline
PLAIN = """\
sample_rate: 10000
converter: {dc_voltage: 800, inductance: 2e-3, resistance: 0.05, filter: {capacitance: 50e-6, damping: 2}}
io:
  listen: 127.0.0.1:1
  target: 127.0.0.1:2
  timeout: 0.0003
  inputs:
    voltages: [{position: 0, scale: 2}, {position: 1, scale: 2}, {position: 2, scale: 3}]
    currents: [3, 4, 5]
  outputs: {duties: [0, 1, 2], enable: 3}
control:
  reference: ripple-free
  autostart: true
  current_limit: 120
  schedule:
    - {at: 0.1, p: 25000, q: -1500}
protection:
  dip: 0.65
"""
VOLTAGES = "[{position: 0, scale: 2}, {position: 1, scale: 2}, {position: 2, scale: 3}]"


def check(folder, old="", new="", status=0, *options):
    assert old in PLAIN
    (folder / "e.yaml").write_text(PLAIN.replace(old, new, 1))
    return ctl("check", "e.yaml", *options, cwd=folder, status=status)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return json.loads(check(tmp_path_factory.mktemp("plain"), "", "", 0, "--json").stdout)["settings"]


@pytest.mark.parametrize(
    "old, new",
    [("10000", new) for new in ("10 kHz", "10kHz", "10 KHZ", "0.01 MHz", "10_000", "10 000", "10k", "'1e4'", "1e1 kHz")]
    + [("50e-6", new) for new in ("50 uF", "50\u00a0\u00b5F", "50\u03bcF", "5e4 nF", '"0.05 mF"')]
    + [
        ("2e-3", "2 mH"),
        ("0.05", "50 m\u03a9"),
        ("0.05", "50 mOhm"),
        ("0.0003", "300 us"),
        ("0.0003", "0.3 msec"),
        ("25000, q: -1500", "25 kW, q: -1.5 kVAr"),
        ("0.65", "65 %"),
        ("0.65", "0.65 pu"),
        ("ripple-free", "Ripple_Free"),
        ("true", "'TRUE'"),
        ("[3, 4, 5]", "['3', \"4\", 5]"),
        ("control:\n", "\t\ncontrol:\n \t \n\t# a note\n"),
        (VOLTAGES, "[&v {position: 0, scale: 2}, {<<: *v, position: 1}, {position: 2, scale: 3, <<: *v}]"),
        ("protection:\n  dip: 0.65", "x-a: &a {dip: 0.65}\nx-b: &b {<<: *a}\nprotection: {<<: [*b, {dip: 0.1}]}"),
    ],
)
def test_each_spelling_gives_the_very_same_settings(tmp_path, plain, old, new):
    assert json.loads(check(tmp_path, old, new, 0, "--json").stdout)["settings"] == plain


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("2e-3", "2 mF", "e.yaml:2:42: converter.inductance: '2 mF' is in mF, but this is measured in H"),
        ("25000", "25 kVA", "is in kVA, but this is measured in W"),
        ("25000", "25 kvar", "is in kvar, but this is measured in W"),
        ("2e-3", "2 MH", "2 MH is out of range: 100 nH to 10 H"),
        ("0.0003", "3 m", "is in m, but"),
        ("[3, 4, 5]", "[3 A, 4, 5]", "expected a number with no unit"),
        ("10000", "1e999 kHz", "expected a number in Hz"),
        ("10000", "10 00", "expected a number in Hz"),
        ("0.05", "0,05", "e.yaml:2:60: '0,05' has a decimal comma; write a decimal point, as in 0.05"),
        ("2e-3", "0,002", "write a decimal point, as in 0.002"),
        ("0.65", "0,65", "protection.dip: '0,65' has a decimal comma"),
        ("10000", "10,000", "could mark thousands or decimals; write 10000 for thousands"),
        ("25000", "25,000", "e.yaml:16:20: the comma in '25,000' could mark thousands or decimals; write 25000"),
        ("120", "1,200.5", "separators for thousands; leave them out"),
        (
            "sample_rate: ",
            "sample_rate:",
            "e.yaml:1:1: a key needs a colon and then a space, as in 'sample_rate: 10000'",
        ),
        ("sample_rate: ", "sample_rate = ", "e.yaml:1:1: a key needs a colon and then a space"),
        ("autostart: ", "autostart:", "e.yaml:13:3: a key needs a colon and then a space, as in 'autostart: true'"),
        ("dip: ", "dip:", "e.yaml:18:3: protection: a key needs a colon and then a space, as in 'dip: 0.65'"),
        ("autostart: ", "autostart:\u00a0", "the file holds no-break spaces"),
        ("enable: ", "enable:", "a key needs a colon and then a space, as in 'enable: 3'"),
        ("  dip: 0.65", "  <<: 5", "<< takes other mappings"),
        ("protection:\n  dip: 0.65", "protection: &p {<<: *p}", "<< takes other mappings"),
        ("  dip: 0.65", "  <<: {%s}" % ", ".join(f"k{k}: 1" for k in range(200)), "the limit of 128 keys"),
        ("  dip: 0.65", "  <<: {dipp: 1}", "unknown key 'dipp'; did you mean 'dip'?"),
    ],
)
def test_each_slip_gets_its_real_cause(tmp_path, old, new, words):
    said = check(tmp_path, old, new, 2).stderr
    assert words in said and ("decimal point" in said) == ("decimal point" in words or "decimal comma" in words)


def test_check_shows_prefixes(tmp_path):
    shown = " ".join(check(tmp_path).stdout.split())
    for words in (
        "rate 10 kHz",
        "2 mH",
        "50 uF",
        "50 mohm",
        "300 us",
        "dip 0.65 pu",
        "at: 100 ms, p: 25 kW, q: -1.5 kvar",
    ):
        assert words in shown


def test_set_takes_units_too(running):
    daemon, grid = running()
    daemon.ctl("set", "p=7 kW", "ramp=10ms")
    grid.run(200)
    until(lambda: daemon.status()["p_set"] == 7000)
