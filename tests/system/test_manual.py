"""The manual's commands, as a reader would paste them, and its links."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import tempfile
import urllib.request

import pytest
import yaml
from lab import BUILD, CONFIG, ROOT, Process, free_port, merged, until, write

pytestmark = pytest.mark.plain
NUMBER = re.compile(r"-?\d[\d.]*")


def blocks_of(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S)


def outline(text):
    return " ".join(NUMBER.sub("0", text).split())


@pytest.fixture
def shell(tmp_path, keep):
    """A terminal, with the ports of the examples moved to free ones. It returns what the commands print."""
    runtime = keep(tempfile.TemporaryDirectory())
    env = dict(PATH=f"{BUILD}:{ROOT}/scripts:{os.environ['PATH']}", XDG_RUNTIME_DIR=runtime)
    bash = keep(Process(["bash", "-e"], tmp_path / "shell.log", env, stdin=subprocess.PIPE, start_new_session=True))
    ports = f"s/:12000/:{free_port()}/; s/:12001/:{free_port()}/"

    def paste(commands, daemon, until_text="pasted\n"):
        seen = len(bash.log)
        commands = re.sub(
            r"^(rotorctl new|mkdir config; cp \S+) (\S+)$", rf"\g<0>; sed -i '{ports}' \2", commands, flags=re.M
        )
        bash.process.stdin.write(
            f"export ROTORD_SOCKET={runtime}/rotord/{daemon}/control.sock\n{commands}echo pasted\n".encode()
        )
        bash.process.stdin.flush()
        until(lambda: until_text in bash.log[seen:] or bash.process.poll() is not None, 120)
        assert bash.process.poll() is None, commands + bash.log[seen:]
        return bash.log[seen:]

    yield paste
    with contextlib.suppress(ProcessLookupError):
        os.killpg(bash.process.pid, signal.SIGTERM)


def test_the_tutorial_goes_as_it_says(tmp_path, shell):
    printed = ""
    for kind, text in blocks_of((ROOT / "docs/tutorial.md").read_text()):
        if kind == "sh":
            printed = shell(text, "bench")
        elif kind == "text":
            assert all(outline(line) in outline(printed) for line in text.splitlines()), printed
        elif (path := tmp_path / "lab" / text.split()[1]).exists():
            lines, found = yaml.safe_load(text), yaml.safe_load(
                printed[printed.index("grid:\n") :].replace("pasted", "")
            )
            assert lines["io"] == found["io"]
            assert lines["converter"]["inductance"] == pytest.approx(found["converter"]["inductance"], rel=0.02)
            write(path, merged(yaml.safe_load(path.read_text()), **lines))
        else:
            path.write_text(text)
    assert "ride-through" in (tmp_path / "lab/trip.html").read_text() and (tmp_path / "lab/powers/sweep.csv").exists()


def test_the_readmes_first_steps_end_on_a_running_converter_to_look_at(tmp_path, shell):
    steps = blocks_of((ROOT / "README.md").read_text().split("## First steps")[1])[0][1]
    shell(f"mkdir config; cp {CONFIG}/unbalance.yaml config/unbalance.yaml\ncp -r {CONFIG}/scenarios config\n", "")
    steps = steps.replace("scope", f"scope --listen 127.0.0.1:{free_port(socket.SOCK_STREAM)}")
    address = re.search(r"scope: (http://[\d.:]+/)#\w+", shell(steps, "unbalance", "#"))[1]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address + "status") as reply:
        assert b'"state":"running"' in reply.read()


def test_every_link_leads_somewhere():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
        return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    for page in pages:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / (target or page.name)
            assert path.exists() and (not anchor or anchor in anchors(path)), f"{page.name}: {target}#{anchor}"
    assert all(f"](docs/{page.name})" in pages[0].read_text() for page in pages[1:])
