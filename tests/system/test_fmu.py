"""Laws that are FMUs, and files that are no laws."""

import json
import os

import pytest
from lab import BUILD, ROOT, ctl, rows_of, write
from laws import BINARY, compile_law, pack, with_law

pytestmark = pytest.mark.offline
POWER = 3 * 230**2 * 0.01 * 2  # W, of the model as it is packed


def simulate(folder, *options, status=0, **law):
    write(folder / "e.yaml", with_law("m.fmu", **law))
    return ctl("simulate", "e.yaml", "--json", "--duration", 0.3, *options, cwd=folder, status=status)


def power_of(done):
    return json.loads(done.stdout)["figures"]["p"]


@pytest.mark.parametrize("version", [2, 3])
def test_every_type_gets_through_and_resources_are_found_in_any_folder(tmp_path, monkeypatch, version):
    scratch = tmp_path / "my files"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    pack(tmp_path / "m.fmu", version)
    done = simulate(tmp_path, "-o", "run.csv", parameters=dict(conductance="20 mS", times=3, draws=True))
    assert power_of(done) == pytest.approx(-6 * POWER, rel=0.05)  # the voltage sags
    rows = rows_of((tmp_path / "run.csv").read_text())
    assert (rows[-1]["law_count"], rows[-1]["law_time"]) == (3000, pytest.approx(0.3))
    assert [row["law_was_on"] for row in rows] == [row["enable"] for row in rows] == [0] * 1000 + [1] * 2000
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("version", [2, 3])
def test_the_file_maps_names_holds_inputs_and_leaves_outputs_out(tmp_path, version):
    pack(tmp_path / "m.fmu", version, [('name="v', 'name="grid.U'), ('name="ref', 'name="Iref'), ('"state"', '"mode"')])
    assert "{grid.U1: " in simulate(tmp_path, names=dict(Iref="ref"), status=2).stderr
    assert "as in {Iref: ref}" in simulate(tmp_path, names=dict(ref="Iref"), status=2).stderr
    (tmp_path / "e.yaml").write_text(
        (tmp_path / "e.yaml").read_text().replace("ref: Iref", "{Iref: ref, grid.U: v, time: ~, count: n}")
    )
    options = "--json", "--duration", 0.3, "--set", "law.mode=0", "-o", "run.csv"
    assert power_of(ctl("simulate", "e.yaml", *options, cwd=tmp_path)) == pytest.approx(POWER, rel=0.03)
    last = rows_of((tmp_path / "run.csv").read_text())[-1]
    assert {name: value for name, value in last.items() if "law_" in name} == dict(law_n=0, law_was_on=1)


@pytest.mark.parametrize(
    "version, ending, words",
    [
        (2, 1, "fmi2DoStep returned fmi2Error: 7 is too many"),
        (3, 1, "fmi3DoStep returned fmi3Error: 7 is too many"),
        (3, 2, "asks to end the simulation"),
    ],
)
def test_a_models_own_error_is_the_trips(tmp_path, version, ending, words):
    pack(tmp_path / "m.fmu", version)
    trip = json.loads(simulate(tmp_path, parameters=dict(ending=ending), status=1).stdout)["trip"]
    assert trip["cause"] == "law" and words in trip["text"]


@pytest.mark.parametrize(
    "encoding, declared", [("utf-8-sig", "UTF-8"), ("utf-16", "UTF-16"), ("cp1252", "windows-1252")]
)
def test_an_archive_as_windows_writes_it_runs(tmp_path, encoding, declared):
    moved = {BINARY[2]: None, BINARY[2].replace("/", "\\"): (BUILD / "laws/model.so").read_bytes()}
    edits = [("UTF-8", declared), ("\n", "\r\n"), ("<ModelVariables>", "<!-- 20 °C --><ModelVariables>")]
    pack(tmp_path / "m.fmu", 2, edits, encoding, moved)
    assert power_of(simulate(tmp_path)) == pytest.approx(POWER, rel=0.03)


def test_a_step_that_divides_the_period_will_do_and_another_unit_is_pointed_out(tmp_path):
    pack(tmp_path / "m.fmu", 3, [('"1e-4"', '"2.5e-5"'), ('unit="V"', 'unit="kV"')])
    assert "declares v1 in kV, but rotord has it in V" in simulate(tmp_path).stderr


REFUSED = {
    "windows": (dict(files={BINARY[2]: None, "binaries/win64/model.dll": "MZ"}), "win64, and lacks", "again on Linux"),
    "sources": (dict(files={BINARY[2]: None, "sources/model.c": ""}), "no binaries", "fmpy compile"),
    "step": (dict(edits=[('"1e-4"', '"1e-3"')]), "fixed step is 0.001 s", "set sample_rate to 1000"),
    "inner step": (dict(version=3, edits=[('"model"/>', '"model" fixedInternalStepSize="3e-5"/>')]), "3e-05 s"),
    "exchange": (dict(edits=[("CoSimulation", "ModelExchange")]), "not for co-simulation"),
    "tool": (dict(edits=[('"model"/>', '"model" needsExecutionTool="true"/>')]), "standalone"),
    "version": (dict(edits=[('"2.0"', '"1.0"')]), "modelDescription.xml:2", "export it as 2.0 or 3.0"),
    "token": (dict(edits=[("{model}", "{other}")]), "fmi2Instantiate has failed"),
    "input": (dict(edits=[('"enable"', '"enabel"')]), "as in {enabel: enable}"),
    "outputs": (dict(edits=[('"ref[3]"', '"ref[4]"')]), "ref1 to ref3"),
    "both": (dict(edits=[('"time"', '"u1"')]), "both voltages"),
    "twice": (dict(edits=[('"time"', '"count"')]), "both called 'count'"),
    "number": (dict(edits=[('"0.01"', '"0,01"')]), "modelDescription.xml:14", "'0,01' is no number"),
    "cut short": (dict(edits=[("</fmiModelDescription>", "")]), "modelDescription.xml:18"),
    "no description": (dict(files={"modelDescription.xml": None}), "no FMU"),
    "doctype": (dict(edits=[("<fmiModel", '<!DOCTYPE x [<!ENTITY a "b">]><fmiModel')]), "DOCTYPE"),
    "deep": (dict(edits=[("<ModelVariables>", "<a>" * 40)]), "limit of 32"),
    "long": (dict(files={"modelDescription.xml": 17}), "limit of 16 MiB"),
    "wide": (dict(version=3, edits=[('start="3"', 'start="1e9"')]), "limit of 1024"),
    "identifier": (dict(edits=[('"model"', '"../model"')]), "modelIdentifier is no name"),
    "above": (dict(files={"resources/../../stray": ""}), "outside its folder"),
    "above, on Windows": (dict(files={"..\\stray": ""}), "outside its folder"),
    "many": (dict(files={f"resources/{k}": "" for k in range(4096)}), "limit of 4096 files"),
    "large": (dict(files={f"resources/{k}": 65 for k in range(4)}), "limit of 256 MiB"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_the_place_and_the_remedy_and_leaves_nothing(tmp_path, monkeypatch, case):
    options, *words = REFUSED[case]
    files = {name: bytes(x << 20) if isinstance(x, int) else x for name, x in options.get("files", {}).items()}
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    pack(tmp_path / "m.fmu", **{**options, "files": files})
    said = simulate(tmp_path, status=2).stderr
    assert "e.yaml:" in said and all(each in said for each in words), said
    assert sorted(os.listdir(tmp_path)) == ["e.yaml", "m.fmu"]


@pytest.mark.parametrize(
    "parameters, words",
    [
        (dict(conductance=0.2), "100 mS"),
        (dict(conductance="3 V"), "S"),
        (dict(times=1.5), "whole"),
        (dict(times=40000), "32767"),
        (dict(conductanse=0), "'conductance'"),
    ],
)
def test_a_parameter_is_held_to_its_name_unit_range_and_type(tmp_path, parameters, words):
    pack(tmp_path / "m.fmu", 3)
    assert words in simulate(tmp_path, parameters=parameters, status=2).stderr


def built(folder, edit):
    (folder / "l.c").write_text(edit((ROOT / "examples/laws/starter.c").read_text()))
    return compile_law(folder / "l.so", folder / "l.c").read_bytes()


STARTER = BUILD / "laws/starter.so"
NO_LAWS = {
    "is empty": lambda folder: b"",
    "cc -shared -fPIC": lambda folder: (ROOT / "examples/laws/starter.c").read_bytes(),
    "built for Windows": lambda folder: b"MZ" + bytes(99),
    "another kind of processor": lambda folder: STARTER.read_bytes()[:18] + b"\x02\0" + STARTER.read_bytes()[20:],
    "while loading": lambda folder: STARTER.read_bytes()[:3000],
    "damaged or cut short": lambda folder: pack(folder / "m.fmu").read_bytes()[:-30],
    "limit of 64 MiB": lambda folder: bytes(65 << 20),
    "has no ROTORD_LAW()": lambda folder: (BUILD / "laws/model.so").read_bytes(),
    "version 2 of rotord/law.h": lambda folder: built(
        folder, lambda text: text.replace("law.h>", "law.h>\n#undef ROTORD_LAW_ABI\n#define ROTORD_LAW_ABI 2")
    ),
    "undefined symbol: absent": lambda folder: built(folder, lambda text: text + "int absent(); int f() {absent();}"),
    "crashed while loading: SIGSEGV in early": lambda folder: built(
        folder, lambda text: text + "__attribute__((constructor)) void early() { *(volatile int *)8 = 0; }"
    ),
}


@pytest.mark.parametrize("words", NO_LAWS)
def test_a_file_that_is_no_law_is_told_why(tmp_path, words):
    (tmp_path / "law").write_bytes(NO_LAWS[words](tmp_path))
    said = ctl("check", write(tmp_path / "e.yaml", with_law("law")), status=2).stderr
    assert "e.yaml:" in said and words in said
