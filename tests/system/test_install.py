"""The product outside its checkout."""

import os
import re
import shutil
import subprocess

import pytest
from lab import BUILD, CONFIG, ROOT, UNPRIVILEGED, Process, page_data

pytestmark = pytest.mark.plain


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def private(folder):
    """An environment in which daemons keep their sockets in that folder."""
    return {**os.environ, "XDG_RUNTIME_DIR": str(folder)}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    path = tmp_path_factory.mktemp("prefix")
    run("make", "-C", ROOT, "install", f"PREFIX={path}", f"BUILD={BUILD}")
    return path


def test_the_installed_demo_runs_on_a_busy_machine_without_privileges(tmp_path, prefix, keep):
    for k in range(4):
        keep(Process(["sh", "-c", "while :; do :; done"], tmp_path / f"load-{k}.log"))
    text = run(*UNPRIVILEGED, prefix / "bin/rotord-demo", cwd=tmp_path, env=private(tmp_path))
    figures = {
        label: float(re.search(label + r" +[\d.]+ +([\d.]+)", text)[1])
        for label in ("tracking error", "ps residual", "zero component")
    }
    assert figures["tracking error"] < 2 or int(re.search(r"(\d+) stall\(s\) ridden through", text)[1]) > 0
    assert figures["ps residual"] < figures["zero component"] / 3
    assert "without real-time guarantees" in text and re.search(r"median [\d.]+, p99 ", text)
    unbalance, fault = (page_data((tmp_path / path).read_text()) for path in re.findall(r"report: (.*)", text))
    assert unbalance["views"][0]["from"] == 0.28 and fault["events"][0]["kind"] == "dip" and not fault["trip"]
    assert float(re.findall(r"power ripple +[\d.]+ +([\d.]+)", text)[1]) > 50


def test_the_installed_manuals_links_and_names_work(tmp_path, prefix):
    pages = list((prefix / "share/doc/rotord").glob("**/*.md"))
    for page in pages:
        assert all((page.parent / path).exists() for path in re.findall(r"\]\(([^)#:]+)", page.read_text())), page
        assert page.name in ("README.md", "development.md", "validation.md") or "config/" not in page.read_text(), page
    commands = re.findall(
        r"rotorctl (simulate [a-z-]+(?: [a-z][a-z-]+)?)(?:`| +#|$)", "".join(p.read_text() for p in pages), re.M
    )
    assert len(commands) > 3 and "six-phase" in run(prefix / "bin/rotorctl", "list")
    for command in set(commands):
        assert "running" in run(prefix / "bin/rotorctl", *command.split(), cwd=tmp_path)


def test_the_demo_falls_back_if_the_converter_trips_in_real_time(tmp_path, prefix):
    shutil.copytree(prefix / "bin", tmp_path / "bin")
    (tmp_path / "share").symlink_to(prefix / "share")
    (tmp_path / "trip.yaml").write_text("{duration: 0.3, events: [{at: 0.1, dc_voltage: 2000}]}")
    (tmp_path / "bin/rotorsim").write_text(
        f"#!/bin/sh\n{prefix}/bin/rotorctl --instance demo status >>seen\n"
        f'[ "$1" = --pace ] || set -- --pace lockstep "$3" trip.yaml\nexec {prefix}/bin/rotorsim "$@"\n'
    )
    text = run(tmp_path / "bin/rotord-demo", cwd=tmp_path, env=private(tmp_path))
    assert "cannot keep up" in text and float(re.search(r"tracking error +([\d.]+)", text)[1]) < 2
    assert len(list((tmp_path / "runs").iterdir())) == 2 and "experiment  fault" in (tmp_path / "seen").read_text()


@pytest.mark.parametrize("linking", [[], ["--static"]])
def test_the_embedding_example_builds_against_the_installed_library(tmp_path, prefix, linking):
    env = {**os.environ, "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}
    flags = run("pkg-config", "--cflags", "--libs", *linking, "librotor", env=env).split()
    run("cc", "-std=c11", *linking, ROOT / "examples/embed.c", *flags, "-o", tmp_path / "embed")
    assert float(run(tmp_path / "embed", env=env).split()[0]) == pytest.approx(10000, rel=0.01)


def test_installed_rotord_runs_its_laws_and_one_that_uses_librotor(tmp_path, prefix):
    env = {**os.environ, "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}
    flags = run("pkg-config", "--cflags", "--libs", "librotor", env=env).split()
    run("cc", "-shared", "-fPIC", ROOT / "examples/laws/plane.c", *flags, "-o", tmp_path / "plane.so")
    for law in ("dq-pll", "dsogi", tmp_path / "plane.so"):
        command = "simulate", "--set", f"control.law.file={law}", CONFIG / "unbalance.yaml"
        power = re.search(r"  active power +([\d.]+)", run(prefix / "bin/rotorctl", *command, env=env))
        assert float(power[1]) == pytest.approx(25000, rel=0.02)


def test_librotor_builds_for_cortex_m_with_no_heap_io_or_globals():
    run("make", "-C", ROOT, "cortex-m", f"BUILD={BUILD}", "WERROR=-Werror")
    symbols = [
        line.split()[-2:] for line in run("arm-none-eabi-nm", BUILD / "cortex-m/librotor.a").splitlines() if " " in line
    ]
    needed = {name for kind, name in symbols if kind == "U" and not name.startswith(("rotor_", "__aeabi_"))}
    assert needed <= set(
        "asin atan2 cos exp expm1 frexp hypot ldexp log10 memcpy memmove memset pow remainder round sin sqrt".split()
    )
    assert len(symbols) > 50 and not [name for kind, name in symbols if kind in "bBdDC"]


def test_the_unit_is_valid_and_hardened(tmp_path, prefix):
    unit = tmp_path / "rotord@test.service"
    unit.write_text((prefix / "lib/systemd/system/rotord@.service").read_text())
    run("systemd-analyze", "verify", "--recursive-errors=no", "--man=no", unit)
    assert "Overall exposure" in run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
    for module in ("usbserial", "cdc_acm"):
        assert len(re.findall(rf"^(Wants|After)=.*modprobe@{module}.service", unit.read_text(), re.M)) == 2


@pytest.mark.skipif(os.confstr("CS_GNU_LIBC_VERSION") != "glibc 2.36", reason="a later one renames old functions")
def test_nothing_needs_a_newer_c_library_than_ubuntu_22_04_has():
    programs = [BUILD / name for name in ("rotord", "rotorctl", "rotorsim")]
    symbols = subprocess.run(["objdump", "-T", *programs], capture_output=True, text=True, check=True).stdout
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", symbols))) <= 35


def test_without_apt_the_missing_libraries_are_named(tmp_path):
    for name in "cc as make gfortran sort pkg-config".split():
        (tmp_path / name).symlink_to(shutil.which(name))

    def packages(**env):
        return subprocess.run([ROOT / "scripts/packages", "build"], env=dict(env, PATH=tmp_path), capture_output=True)

    assert packages().returncode == 0
    lacking = packages(PKG_CONFIG_LIBDIR=tmp_path)
    assert lacking.returncode == 1 and b"  yaml-0.1 (Debian's libyaml-dev)" in lacking.stderr
    assert b"lbfgs" not in lacking.stderr
