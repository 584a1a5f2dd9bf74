"""What oscilloscopes and simulators save: their layouts, times and units, and MAT and zip files."""

import datetime
import json
import math
import random
import struct
import zipfile
from decimal import Decimal

import h5py
import numpy as np
import pytest
import scipy.io
from lab import CONFIG, ctl, rows_of
from test_recordings import COUNT, RATE, TABLE, assert_table, comtrade, csv_text, table_of, with_comma

pytestmark = pytest.mark.offline
VALUES = [row[1:] for row in TABLE]
ARRAY = np.array(TABLE)
POSITIVE, NEGATIVE = (375 + 150 + 312.5) / 3, 67.06


def exact(t):
    return [a * math.cos(2 * math.pi * (60 * t - k / 3)) for k, a in enumerate((375, 150, 312.5))]


def save(folder, text, name="r.csv"):
    (folder / name).write_text(text)
    return folder / name


def beside(settings, rows):
    return "".join(f"{left},{','.join(map(repr, row))}\n" for left, row in zip(settings + [",,"] * COUNT, rows))


def stamped(stamp, head="when,Va,Vb,Vc\n", delimiter=","):
    return csv_text(head, delimiter, str, [[stamp(t), *v] for t, *v in TABLE])


def moment(t):
    return datetime.datetime(2025, 12, 31, 23, 59, 59, 900000) + datetime.timedelta(seconds=t)


LAYOUTS = {
    "numbers-in-the-preamble": csv_text("400,3,1,0\nGain,10,10,10\nOffset,0.5,0,-1\nTIME,CH1,CH2,CH3\n"),
    "settings-right-above": csv_text("Source,C1,C2,C3\nGain,10,10,10\nOffset,0.5,0,-1\n"),
    "labels-in-a-blank-column": csv_text(
        '"Trace","CH1","CH2","CH3"\n"Size",400,400,400\n"VUnit","V","V","V"\n"HUnit","s","s","s"\n'
        '"HResolution",5E-04,5E-04,5E-04\n"HOffset",0,0,0\n',
        cell=str,
        table=[["", *v] for v in VALUES],
    ),
    "settings-beside": beside(["Record Length,400,Points", "Sample Interval,5e-4,s", "Source,CH1,"], TABLE),
    "increment-below": csv_text(
        "X,CH1,CH2,CH3,Start,Increment\nSequence,Volt,Volt,Volt,-0.005,5e-4\n",
        table=[[k + 10, *v] for k, v in enumerate(VALUES)],
    ),
    "no-x-column": csv_text(
        "X0\t0\t0\t0\nDelta_X\t0,0005\t0,0005\t0,0005\n***End***\nX_Value\tU_0\tU_1\tU_2\tComment\n",
        "\t",
        lambda x: "" if x == "" else with_comma(x),
        [["", *v] for v in VALUES],
    ),
    "rate-in-a-remark": csv_text("# Sample rate: 2 kSa/s\n# a b c\n", " ", table=VALUES),
    "step-with-a-unit": csv_text("Sample Interval (us),500\nA,B,C\n", table=VALUES),
    "time-last-unnamed": csv_text("", table=[[*v, t] for t, *v in TABLE]),
    "time-before-each": csv_text("", " ", table=[[t, a, t, b, t, c] for t, a, b, c in TABLE]),
    "time-in-words": csv_text("Time in ms;Va in V;Vb in V;Vc in V\n", ";", table=[[1e3 * t, *v] for t, *v in TABLE]),
    "nodes": csv_text("time\tV(a)\tV(b)\tV(c)\tV(n)\n", "\t", table=[row + [0] for row in TABLE]),
    "nodes-in-capitals": csv_text("time,V(A),V(B),V(C),I(R1)\n", table=[row + [0] for row in TABLE]),
    "powerfactory": csv_text(
        "b:tnow in s,m:i:A in p.u.,m:i:B in p.u.,m:i:C in p.u.,m:u:A in p.u.,m:u:B in p.u.,m:u:C in p.u.\n",
        table=[[t, 1, 2, 3, *v] for t, *v in TABLE],
    ),
    "phases-before-lines": csv_text("t,U12,U23,U31,U1,U2,U3\n", table=[[t, 1, 2, 3, *v] for t, *v in TABLE]),
    "fortran": csv_text("", "  ", lambda x: f"{x:.9E}".replace("E", "D")),
    "iso-dates": stamped(lambda t: moment(t).isoformat(timespec="microseconds") + "Z"),
    "changing-zone": stamped(lambda t: f"{moment(t + 3600 * (t > 0.1)):%F %T.%f}+0{1 + (t > 0.1)}:00"),
    "local-dates": csv_text(
        "Zeit;Va;Vb;Vc\n", ";", str, [[f"{moment(t):%d.%m.%Y %H:%M:%S,%f}", *map(with_comma, v)] for t, *v in TABLE]
    ),
    "american-dates": stamped(lambda t: f"{moment(t):%m/%d/%Y %I:%M:%S.%f %p}"),
    "dates-in-words": stamped(lambda t: f"{moment(t):%b %d %Y %T.%f}"),
    "durations": stamped(lambda t: f"0 days 00:00:{t:09.6f}"),
    "minutes": stamped(lambda t: f"00:{t:07.4f}"),
    "timetable": stamped(lambda t: f"{t:g} sec"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_table_and_its_times_are_found_by_their_shape(tmp_path, name):
    done = ctl("transform", save(tmp_path, LAYOUTS[name]))
    assert_table([[row[key] for key in ("t", "v1", "v2", "v3")] for row in rows_of(done.stdout)])
    assert "warning" not in done.stderr


def test_a_date_and_a_time_in_columns_of_their_own(tmp_path):
    text = csv_text("Date,Time,A,B,C\n", cell=str, table=[[f"{moment(t):%F,%T.%f}", *v] for t, *v in TABLE])
    assert_table([[t - 86399.9, *v] for t, *v in table_of(save(tmp_path, text))])


@pytest.mark.parametrize(
    "text, options",
    [
        (csv_text("a remark\n" * 500 + "t,Va,Vb,Vc\n"), ["--header-line", 501]),
        (csv_text("1,2,3,4\n" * 9), ["--data-line", 10]),
        (
            csv_text("t,101,102,103\n9,9,9,9\n"),
            ["--header-line", 1, "--data-line", 3, "--channels", "name:101,name:102,name:103"],
        ),
        (
            csv_text("time,elapsed,Va,Vb,Vc\n", table=[[7, 1e3 * t, *v] for t, *v in TABLE]),
            ["--time-column", "elapsed", "--time-unit", "ms"],
        ),
        (csv_text("t|x|Va|Vb|Vc\n", "|", str, [[t, "1 2 3 4 5 6 7 8", *v] for t, *v in TABLE]), ["--delimiter", "bar"]),
    ],
    ids=range(5),
)
def test_options_rescue_what_the_shape_cannot_tell(tmp_path, text, options):
    assert_table(table_of(save(tmp_path, text), *options))


def test_a_stray_line_among_the_first_rows_hides_none_of_them(tmp_path):
    lines = csv_text().split("\n")
    path = save(tmp_path, "\n".join(lines[:3] + ["buffer overrun"] + lines[3:]))
    assert "r.csv:4:" in ctl("transform", path, status=2).stderr


def variable_steps(kind, rng):
    """Times as solvers choose them, over 0.3 s."""
    t, step, times = 0.0, 1e-9, []
    while t < 0.3:
        times.append(t)
        if kind == "switching" and rng.random() < 0.2:
            times.append(t)
            step = 1e-6
        step = dict(
            switching=min(3 * step, 3e-4),
            random=10 ** rng.uniform(-6, -3),
            coarse=min(2 * step, 2e-3),
            shortens=1e-4 if t < 0.25 else 0.95e-4,
            halves=1e-4 if t < 0.22 else 0.5e-4,
            multiples=1e-4 * rng.choice([1, 1, 2, 4]),
        )[kind]
        t += step
    return times


@pytest.mark.parametrize("kind", ["switching", "random", "coarse", "shortens", "halves", "multiples"])
def test_uneven_times_give_the_right_fundamental_and_keep_their_rows(tmp_path, kind):
    times = variable_steps(kind, random.Random(1))
    done = ctl("transform", save(tmp_path, csv_text("", table=[[t, *exact(t)] for t in times])))
    rows = rows_of(done.stdout)
    assert [row["t"] for row in rows] == pytest.approx(times, rel=1e-12) and "the times are uneven" in done.stderr
    for row in (row for row in rows if row["t"] > 0.03):
        assert (row["positive"], row["negative"]) == pytest.approx((POSITIVE, NEGATIVE), abs=0.5)
        assert abs(row["frequency"] - 60) < 0.03 and row["lock"] and row["residual"] < 0.01
        assert row["v1"] == pytest.approx(exact(row["t"])[0], abs=1e-5)


def test_the_edges_of_a_switched_voltage_do_not_alias(tmp_path):
    """Each is written twice, before and after. The carrier is at the rate that the transform runs at."""
    table = []
    for period in range(2400):
        duties = [0.5 + v / 800 for v in exact((period + 0.5) / 12000)]
        for edge in sorted(0.5 + side * d / 2 for d in duties for side in (-1, 1)):
            for near in (edge - 1e-9, edge + 1e-9):
                table.append([(period + edge) / 12000, *(400 if abs(near - 0.5) < d / 2 else -400 for d in duties)])
    last = rows_of(ctl("transform", save(tmp_path, csv_text(table=table))).stdout)[-1]
    assert (last["positive"], last["negative"]) == pytest.approx((POSITIVE, NEGATIVE), abs=1)


@pytest.mark.parametrize("rate, digits", [(25000, ".4f"), (950, ".3f"), (48000, ".4g"), (3000, ".4f")])
def test_times_printed_too_coarsely_are_replaced(tmp_path, rate, digits):
    times = [1 + k / rate for k in range(rate // 5)]
    done = ctl("transform", save(tmp_path, csv_text(cell=str, table=[[format(t, digits), *exact(t)] for t in times])))
    rows = rows_of(done.stdout)
    assert [row["t"] for row in rows] == pytest.approx(times, abs=5e-5) and "times are rounded" in done.stderr
    assert rows[-1]["positive"] == pytest.approx(POSITIVE, abs=0.3) and "gaps" not in done.stderr


def test_gaps_are_not_taken_for_rounding_or_uneven_steps(tmp_path):
    table = [row for k, row in enumerate(TABLE) if k not in (50, 51, 170, 333)]
    done = ctl("transform", save(tmp_path, csv_text(table=table)))
    assert [line for line in done.stderr.splitlines() if "warning" in line] == [
        "rotorctl: warning: the times show 3 gaps"
    ]
    assert rows_of(done.stdout)[-1]["positive"] == pytest.approx(POSITIVE, abs=0.3)


@pytest.mark.parametrize("unit, factor", [("ms", 1e3), ("us", 1e6), ("ns", 1e9)])
@pytest.mark.parametrize("head", ["time,Va,Vb,Vc\n", ""])
def test_a_unit_of_time_that_is_guessed_earns_a_warning(tmp_path, unit, factor, head):
    path = save(tmp_path, csv_text(head, table=[[round(t * factor, 6), *v] for t, *v in TABLE]))
    assert f"they are taken as {unit}, which puts the grid at 60 Hz" in ctl("transform", path).stderr
    assert_table(table_of(path))
    assert "warning" not in ctl("transform", path, "--time-unit", unit).stderr


def test_so_does_one_that_nothing_confirms(tmp_path):
    path = save(tmp_path, csv_text(table=[[k, 230, 231, 229] for k in range(50)]))
    assert "they are taken as seconds" in ctl("transform", path).stderr


@pytest.mark.parametrize("factor", [1, 10**3, 10**9])
def test_unix_times_keep_every_digit(tmp_path, factor):
    times = [Decimal("1797890400.999000001") + Decimal(k) / 50000 for k in range(3000)]
    table = [[f"{(t * factor).normalize():f}", *exact(k / 50000)] for k, t in enumerate(times)]
    path = save(tmp_path, csv_text("timestamp,Va,Vb,Vc\n", cell=str, table=table))
    done = ctl("transform", path)
    assert [Decimal(line.split(",")[0]) for line in done.stdout.splitlines()[1:]] == times
    assert "uneven" not in done.stderr and rows_of(done.stdout)[-1]["frequency"] == pytest.approx(60, abs=0.05)
    ctl("report", path, "--from", 1797890401.01, "--to", 1797890401.02, "-o", tmp_path / "r.html")


def test_unlike_units_are_brought_to_one(tmp_path):
    table = [[t, a, b / 1e3, c * 1e3, a, b, c * 1e3] for t, a, b, c in TABLE]
    done = ctl("transform", save(tmp_path, csv_text("t,U1 (V),U2 (kV),U3 (mV),I1 [A],I2 [A],I3 [mA]\n", table=table)))
    rows = rows_of(done.stdout)
    for kind in "vi":
        assert_table([[row["t"], *(row[f"{kind}{k}"] for k in (1, 2, 3))] for row in rows])
    assert "all are converted to V" in done.stderr and "all are converted to A" in done.stderr
    odd = save(tmp_path, csv_text("t,a (V),b (V),c (A)\n"))
    assert "cannot be brought to one unit" in ctl("transform", odd).stderr


def test_channels_that_are_named_by_numbers(tmp_path):
    path = save(
        tmp_path, csv_text("x-axis,1,2,3,4\nsecond,Volt,Volt,Volt,Volt\n", table=[[t, 5, *v] for t, *v in TABLE])
    )
    assert "channel 3 has that name; write name:2" in ctl("transform", path, "--channels", "2,3,4").stderr
    assert "no name says which channels" in ctl("transform", path).stderr
    for choice in ("name:2,name:3,name:4", "number:3,number:4,number:5"):
        assert_table(table_of(path, "--channels", choice))
        assert "warning" not in ctl("transform", path, "--channels", choice).stderr


@pytest.mark.parametrize("mark", ["\u221e", "-\u221e", "Inf", "-1.#INF", "OVER", "+9.9E+37", "*******"])
def test_a_value_over_range_is_missing(tmp_path, mark):
    table = [[t, mark if k in (0, 200, 290) else a, b, c] for k, (t, a, b, c) in enumerate(TABLE)]
    done = ctl("transform", save(tmp_path, csv_text(cell=str, table=table)))
    rows = rows_of(done.stdout)
    assert [k for k, row in enumerate(rows) if row["v1"] is None] == [0, 200, 290] and len(rows) == COUNT
    assert "line 2 has" in done.stderr and rows[-1]["positive"] == pytest.approx(POSITIVE, abs=0.3)


@pytest.mark.parametrize("names", ["Vab,Vbc,Vca", "U12,U23,U31", "UL1-L2,UL2-L3,UL3-L1", '"V(a,b)","V(b,c)","V(c,a)"'])
def test_line_to_line_voltages_are_recognised(tmp_path, names):
    path = save(tmp_path, csv_text(f"t,{names},T\n", table=[[t, a - b, b - c, c - a, 20] for t, a, b, c in TABLE]))
    assert "hold no zero sequence" in ctl("transform", path).stderr
    assert json.loads(ctl("info", "--json", path).stdout)["groups"][0]["kind"] == "line-to-line voltages"
    found = table_of(path, "--to-phases")
    assert np.array(found)[:, 1:] + ARRAY[:, 1:].mean(axis=1, keepdims=True) == pytest.approx(ARRAY[:, 1:], abs=1e-5)


def one_file_each(folder, shift=0, rows=COUNT):
    tables = [[[row[0] + shift * (k == 2), row[k + 1]] for row in TABLE][: rows if k else COUNT] for k in range(3)]
    return [save(folder, csv_text("Time,Ampl\n", table=table), f"C{k + 1}.csv") for k, table in enumerate(tables)]


def test_one_file_for_each_channel(tmp_path):
    files = one_file_each(tmp_path)
    assert_table(table_of(*files))
    assert [c["name"] for c in json.loads(ctl("info", "--json", *files).stdout)["channels"]][1] == "C2 Ampl"
    ctl("report", *files, "-o", tmp_path / "r.html")
    assert "give them all" in ctl("transform", files[0], status=2).stderr
    assert "overwritten" in ctl("transform", *files, "-o", files[2], status=2).stderr
    assert "C3.csv: by row 2 its times are 0.001 s" in ctl("transform", *one_file_each(tmp_path, 1e-3), status=2).stderr
    assert "C2.csv: ends after 300 rows" in ctl("transform", *one_file_each(tmp_path, rows=300), status=2).stderr
    bare = [save(tmp_path, csv_text("", table=[[v[k]] for v in VALUES]), f"{'abc'[k]}.txt") for k in range(3)]
    assert_table(table_of(*bare, "--rate", RATE))


def version_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            dataset, word = file.create_dataset(name, data=array.T, compression="gzip"), h5py.h5t.C_S1.copy()
            word.set_size(len("double"))  # MATLAB's own is of a terminated type, with no room for the terminator
            attribute = h5py.h5a.create(dataset.id, b"MATLAB_class", word, h5py.h5s.create(h5py.h5s.SCALAR))
            attribute.write(np.array(b"double"), word)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def column(k):
    return ARRAY[:, k : k + 1]


NAMED = dict(Vc=column(3), Vb=column(2), t=column(0), Va=column(1))
MAT_FILES = {
    "4-rows": (dict(opvar=ARRAY.T), dict(format="4")),
    "5-columns": (dict(data=ARRAY, note="text", gain=3), {}),
    "5-named": (NAMED, dict(do_compression=True)),
    "5-tout": (dict(tout=column(0), Vabc=ARRAY[:, 1:].astype("f4"), spare=column(1)), {}),
    "5-structure": (dict(Scope=dict(time=column(0), signals=dict(values=ARRAY[:, 1:], label="v"))), {}),
    "5-interval": (dict(A=column(1), B=column(2), C=column(3), Tstart=0.0, Tinterval=1 / RATE), {}),
    "7.3-matrix": (dict(data=ARRAY.T), None),
    "7.3-named": (NAMED, None),
}


@pytest.mark.parametrize("name", MAT_FILES)
def test_mat_files(tmp_path, name):
    arrays, options = MAT_FILES[name]
    path = tmp_path / "r.mat"
    version_73(path, **arrays) if options is None else scipy.io.savemat(path, arrays, **options)
    assert_table(table_of(path))
    assert json.loads(ctl("info", "--json", path).stdout)["format"] == "MAT " + name.split("-")[0]


@pytest.mark.parametrize("options", [dict(format="4"), {}, dict(do_compression=True)], ids=str)
def test_a_mat_file_that_is_cut_short_is_refused_before_any_output(tmp_path, options):
    scipy.io.savemat(tmp_path / "r.mat", dict(data=ARRAY), **options)
    data = (tmp_path / "r.mat").read_bytes()
    (tmp_path / "r.mat").write_bytes(data[: len(data) * 2 // 3])
    done = ctl("transform", tmp_path / "r.mat", status=2)
    assert "cut short" in done.stderr and not done.stdout


def test_mat_files_past_the_limit_or_without_numbers(tmp_path):
    with open(tmp_path / "big.mat", "wb") as file:
        file.write(struct.pack("<5i", 0, 4, 2**25 + 1, 0, 2) + b"x\0")
        file.truncate(22 + 32 * (2**25 + 1))
    assert "the limit of 134217728 numbers" in ctl("transform", tmp_path / "big.mat", status=2).stderr
    scipy.io.savemat(tmp_path / "r.mat", dict(note="text", z=ARRAY * 1j))
    assert "holds no array of real numbers" in ctl("transform", tmp_path / "r.mat", status=2).stderr
    long = ctl("simulate", CONFIG / "fault.yaml", "--duration", 1000, "-o", tmp_path / "long.mat", status=2)
    assert "write CSV" in long.stderr and not (tmp_path / "long.mat").exists()


@pytest.mark.parametrize("command", ["transform", "simulate"])
def test_a_mat_file_holds_what_the_csv_does(tmp_path, command):
    source = [comtrade(tmp_path, missing=-(2**15))] if command == "transform" else [CONFIG / "fault.yaml"]
    rows = rows_of(ctl(command, *source, "-o", "-").stdout)
    ctl(command, *source, "-o", tmp_path / "out.mat")
    saved = scipy.io.loadmat(tmp_path / "out.mat")
    assert [name for name in saved if not name.startswith("__")] == list(rows[0])
    for name in rows[0]:
        expected = np.array([[row[name]] for row in rows], dtype=float)
        np.testing.assert_allclose(saved[name], expected, rtol=1e-3 if name == "quality" else 1e-5, atol=1e-3)
    again = rows_of(ctl("transform", tmp_path / "out.mat").stdout)
    assert [row["v2"] for row in again] == [row["v2"] for row in rows]
    (tmp_path / "full.mat").symlink_to("/dev/full")
    assert "cannot write" in ctl(command, *source, "-o", tmp_path / "full.mat", status=1).stderr


def zipped(folder, **members):
    with zipfile.ZipFile(folder / "r.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return folder / "r.zip"


def test_zip_archives(tmp_path):
    header, data = (comtrade(tmp_path).with_suffix(kind).read_bytes() for kind in (".cfg", ".dat"))
    both = {"event/../../R.CFG": header, "event/../../r.dat": data, "__MACOSX/._R.CFG": "x", "read me.txt": "x"}
    assert_table(table_of(zipped(tmp_path, **both)))
    assert_table(table_of(zipped(tmp_path, **{"a.csv": csv_text()})))
    for members, words in [
        ({"a.cfg": header, "b.cfg": header}, "choose among a.cfg, b.cfg"),
        ({"a.cfg": header}, "has no .dat file for a.cfg"),
        ({"a.cfg": header, "a.dat": data[:99]}, "r.zip/a.dat: the data is truncated"),
        ({"xl/workbook.xml": ""}, "is a spreadsheet; save the sheet as CSV"),
        ({"a.csv": zipped(tmp_path).read_bytes()}, "an archive within an archive"),
        ({}, "holds no COMTRADE, CSV or MAT file"),
    ]:
        assert words in ctl("transform", zipped(tmp_path, **members), status=2).stderr
    whole = zipped(tmp_path, **both).read_bytes()
    for damaged, words in ((whole[:500], "damaged or cut short"), (whole[:900] + b"xx" + whole[902:], "r.zip/")):
        (tmp_path / "r.zip").write_bytes(damaged)
        assert words in ctl("transform", tmp_path / "r.zip", status=2).stderr


@pytest.mark.parametrize(
    "name, head, words",
    [
        ("a.tdms", b"TDSm\x0e", "LabVIEW TDMS file"),
        ("a.mat", b"\x89HDF\r\n\x1a\n", "an HDF5 file"),
        ("a.trc", b"#9000012345WAVEDESC", "LeCroy trace"),
        ("a.wfm", b"\xa5\xa5", "oscilloscope's own"),
        ("a.csv.gz", b"\x1f\x8b\x08", "zcat"),
        ("lonely.dat", b"\1", "put its .cfg file beside it"),
    ],
)
def test_other_binary_formats_are_named(tmp_path, name, head, words):
    (tmp_path / name).write_bytes(head + bytes(200))
    assert words in ctl("transform", tmp_path / name, status=2).stderr


def test_a_comma_in_a_comtrade_name_is_no_decimal_comma(tmp_path):
    path = comtrade(tmp_path, names=[f"Bus 1, V{k}" for k in "abc"])
    assert_table(table_of(path))
    path = comtrade(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"0.125", b"0,125"))
    assert "not 14" in ctl("transform", path, status=2).stderr


def test_the_fundamental_is_right_from_the_first_row(tmp_path):
    for row in rows_of(ctl("transform", comtrade(tmp_path)).stdout):
        assert (row["positive"], row["frequency"]) == pytest.approx((POSITIVE, 60), abs=0.1)


def voltages_of(path, *options):
    done = ctl("transform", path, *options)
    return [row["v1"] for row in rows_of(done.stdout)], done.stderr


WITH_CURRENTS = [[t, a / 16, b / 16, c / 16, a, b, c] for t, a, b, c in TABLE]


@pytest.mark.parametrize(
    "current, voltage",
    [
        ("UPS.I{}", "Inverter.V{}"),
        ("UPS_I{}", "Inv_V{}"),
        ("Voltage source/I_{}", "Current source/U_{}"),
        ("Igrid_{}", "Input voltage {}"),
        ("I(V{})", "V(x1.i{})"),
        ("Value {} (A)", "Index {} (V)"),
    ],
)
def test_a_unit_outranks_a_name_and_the_quantity_its_component(tmp_path, current, voltage):
    names = ",".join(["t", *map(current.format, "abc"), *map(voltage.format, "abc")])
    found, said = voltages_of(save(tmp_path, csv_text(names + "\n", table=WITH_CURRENTS)))
    assert found[0] == pytest.approx(TABLE[0][1], abs=0.01) and "currents 2,3,4" in said and "warning" not in said


@pytest.mark.parametrize(
    "heading, table, asked",
    [
        ("t,x1,x2,x3,x4,x5,x6", WITH_CURRENTS, "--channels"),
        (",".join(["t", *(f"row({k})" for k in range(2, 38))]), [[t, *x * 12] for t, *x in TABLE], "--channels"),
        ("Fault (S),Va,Vb,Vc", [[int(k > 100), *row[1:]] for k, row in enumerate(TABLE)], "--rate"),
    ],
    ids=["unlike-sizes", "rows-12-23-31", "label"],
)
def test_a_weak_guess_is_not_acted_on(tmp_path, heading, table, asked):
    assert asked in ctl("transform", save(tmp_path, csv_text(heading + "\n", table=table)), status=2).stderr


def test_a_number_in_brackets_is_no_unit(tmp_path):
    assert "warning" not in voltages_of(save(tmp_path, csv_text("t,V[1],V[2],V[3]\n")))[1]


def test_text_for_the_first_time_is_not_passed_over_in_silence(tmp_path):
    table = [["begin", *TABLE[0][1:]], *TABLE[1:]]
    assert "line 2 has numbers" in voltages_of(save(tmp_path, csv_text("t,Va,Vb,Vc\n", cell=str, table=table)))[1]


def test_pscad_names_its_second_file_from_the_eleventh_entry(tmp_path):
    names = [f"x{k}" for k in range(10)] + [f"{x}:{k}" for x in ("Is", "Vs") for k in (1, 2, 3)]
    (tmp_path / "a.inf").write_text("".join(f'PGB({k}) Output Desc="{x}" Units=""\r\n' for k, x in enumerate(names, 1)))
    (tmp_path / "a_02.out").write_text(csv_text("", " ", table=WITH_CURRENTS))
    assert "voltages 5,6,7 (Vs:1" in voltages_of(tmp_path / "a_02.out")[1]


@pytest.mark.parametrize("slow_first", [False, True])
def test_twincat_with_a_time_for_each_channel_and_a_slower_one(tmp_path, slow_first):
    def line(fast, slow):
        return "\t".join(map(str, slow + fast if slow_first else fast + slow)).rstrip() + "\n"

    text = "Name\tbench\n\n" + line(["Name", "Va", "Name", "Vb", "Name", "Vc"], ["Name", "heat"])
    text += line(["SampleTime[ms]", 0.5] * 3, ["SampleTime[ms]", 10]) + line(["Offset", 0] * 3, ["Offset", 0]) + "\n"
    for k, (t, *phases) in enumerate(TABLE):
        text += line([x for v in phases for x in (k / 2, round(v, 3))], [10 * k, 40] if k < 20 else ["", ""])
    found, said = voltages_of(save(tmp_path, text + "EOF\n"))
    assert len(found) == len(TABLE) and "at 2000 Hz" in said and "'heat' is sampled more slowly" in said


@pytest.mark.parametrize("jump", [0.5, -1, 0.1])
@pytest.mark.parametrize("left, cleared", [(30, 0.2), (1, 0.2), (1, 0.33), (0, 0.28)])
def test_a_jump_of_phase_is_no_frequency(tmp_path, jump, left, cleared):
    def row(t):
        size, angle = (left if 0.1 <= t < cleared else 325), 2 * math.pi * 50 * t + jump * (t >= cleared)
        return [t, *(size * math.cos(angle - 2 * math.pi * k / 3) for k in range(3))]

    done = ctl("transform", save(tmp_path, csv_text("t,Va,Vb,Vc\n", table=[row(k / 4000) for k in range(2800)])))
    assert float(done.stderr.split("grid at ")[1].split()[0]) == pytest.approx(50, abs=0.02)
    assert all(abs(each["frequency"] - 50) < 0.35 for each in rows_of(done.stdout) if each["t"] > 0.1)
    if cleared == 0.2:
        assert all(abs(each["frequency"] - 50) < 0.2 for each in rows_of(done.stdout) if each["t"] > 0.27)


def test_names_and_units_beside_the_arrays_of_a_structure(tmp_path):
    data = np.array(WITH_CURRENTS)
    signals = [dict(Name=f"sensor {k}", Unit="A" if k < 4 else "V", Data=data[:, k]) for k in range(1, 7)]
    fields = np.array([tuple(each.values()) for each in signals], dtype=[(name, object) for name in signals[0]])
    scipy.io.savemat(tmp_path / "r.mat", dict(rec=dict(X=dict(Unit="s", Data=data[:, 0]), Y=fields)))
    assert voltages_of(tmp_path / "r.mat", "--channels", "sensor 4,rec.Y(5).Data,7")[0] == pytest.approx(data[:, 4])
    assert "currents 2,3,4 (sensor 1" in voltages_of(tmp_path / "r.mat", "--channels", "5,6,7")[1]


def test_matlabs_store_of_objects_is_no_channel(tmp_path):
    scipy.io.savemat(tmp_path / "r.mat", dict(data=ARRAY, QQQQ=np.ones((1, 4096), np.uint8)))
    named, nameless = struct.pack("<HH", 1, 4) + b"QQQQ", struct.pack("<II", 1, 0)
    (tmp_path / "r.mat").write_bytes((tmp_path / "r.mat").read_bytes().replace(named, nameless))
    assert len(voltages_of(tmp_path / "r.mat")[0]) == COUNT
