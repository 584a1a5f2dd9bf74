"""The scope's server, and its page and the reports in headless Chromium."""

import http.client
import json
import os
import shutil
import socket
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest
from lab import BUILD, CONFIG, Process, ctl, experiment, free_port, rows_of, simulator, until, write
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select

NAME = '</script><img src=x onerror="window.hit=1"> \\ & é'


@pytest.fixture
def serve(tmp_path, keep):
    def start(daemon):
        port = free_port(socket.SOCK_STREAM)
        scope = keep(
            Process(
                [BUILD / "rotorctl", "--socket", daemon.socket, "scope", "--listen", f"127.0.0.1:{port}"],
                tmp_path / "scope.log",
            )
        )
        until(lambda: "http://" in scope.log)
        return port

    return start


def get(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_metrics_pass_promtool_with_and_without_a_daemon(running, serve):
    extras = [dict(name='a "link"', position=6, measured_in="V")]
    daemon, grid = running(name=NAME, io=dict(inputs=dict(dc_voltage=None, extras=extras)))
    port = serve(daemon)
    grid.step({3: 300})
    daemon.reach("tripped")
    until(lambda: daemon.status()["currents"][0] == 300)
    alive = get(port, "/metrics")[1]
    daemon.stop()
    for text, lines in (
        (
            alive,
            [
                "rotord_up 1",
                r'rotord_extra_input{name="a \"link\"",unit="V"} 800',
                "rotord_samples_total 1501",
                'rotord_state{state="tripped"} 1',
                'rotord_latency_seconds_bucket{le="+Inf"} 1501',
            ],
        ),
        (get(port, "/metrics")[1], ["rotord_up 0"]),
    ):
        subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
        assert set(lines) <= set(text.splitlines())


def test_it_is_read_only_checks_the_host_and_outlasts_stalled_clients(running, serve, keep):
    daemon, grid = running(4000)
    port = serve(daemon)
    for k in range(8):
        keep(socket.create_connection(("127.0.0.1", port))).sendall(
            b"GET /samples HTTP/1.1\r\nHost: localhost\r\n\r\n"[: 20 + 99 * (k % 2)]
        )
    assert [
        get(port, "/", Host=host)[0] for host in ("localhost:99", "[::1]", "rebound.example", "localhost.example:80")
    ] == [200, 200, 403, 403]
    assert (get(port, "/status", "POST")[0], get(port, "/../Makefile")[0]) == (405, 404)
    assert grid.step()[3] == 1 and json.loads(get(port, "/status")[1])["state"] == "running"


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "window-size=1366,768",
        f"user-data-dir={tmp_path}/profile",
        *["no-sandbox"][: os.geteuid() == 0],
    ]:
        options.add_argument("--" + flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    with webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options) as driver:
        yield driver
        assert not driver.execute_script("return window.hit")
        assert [entry for entry in driver.get_log("browser") if entry["source"] != "network"] == []


def text_of(browser, selector):
    return browser.execute_script("return document.querySelector(arguments[0])?.textContent ?? ''", selector)


def paths_of(browser, figure):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(p => p.getAttribute('d'))", f"#{figure} .trace"
    )


def downloaded(browser, selector, path):
    path.unlink(missing_ok=True)
    browser.find_element(By.CSS_SELECTOR, selector).click()
    return until(lambda: path.exists() and path.read_text())


@pytest.mark.plain
def test_the_live_page(tmp_path, launch, keep, serve, browser):
    daemon = launch(experiment(name=NAME))
    sim = keep(simulator(daemon, pace="paced"))
    daemon.status(3000)
    browser.get(f"http://127.0.0.1:{serve(daemon)}/")
    until(lambda: "triggered" in text_of(browser, "#mode"))
    assert (text_of(browser, "#experiment"), text_of(browser, "#state")) == (NAME, "running")
    assert [
        len(paths_of(browser, name)) for name in ("voltages", "ps", "clarke", "currents", "power", "rotor", "locus")
    ] == [3, 3, 3, 6, 4, 5, 1]
    assert text_of(browser, "#latency") and "tilted" in text_of(browser, "#locus")

    Select(browser.find_element(By.ID, "window")).select_by_visible_text("20 ms")
    times = set()
    while len(times) < 3:
        rows = rows_of(downloaded(browser, "#export", tmp_path / "scope.csv"))
        assert [round((b["t"] - a["t"]) * 1e4) for a, b in zip(rows, rows[1:])] == [1] * 199
        assert rows[39]["v1"] < 0 <= rows[40]["v1"]  # the trigger stands still, a fifth of the way in
        times.add(rows[0]["t"])

    browser.find_element(By.ID, "pause").click()
    paused, locus = text_of(browser, "#mode"), paths_of(browser, "locus")
    webdriver.ActionChains(browser).drag_and_drop_by_offset(
        browser.find_element(By.ID, "locus"), 60, 20
    ).move_to_element(browser.find_element(By.ID, "voltages")).perform()
    assert "va = " in text_of(browser, "#voltages .cursor") and "ia = " in text_of(browser, "#currents .cursor")
    daemon.status(daemon.status()["samples"] + 3000)
    assert paths_of(browser, "locus") != locus and text_of(browser, "#mode") == paused and "paused" in paused

    daemon.stop()
    sim.stop()
    until(lambda: "daemon is gone" in text_of(browser, "#alarm"))
    browser.find_element(By.ID, "pause").click()
    keep(simulator(launch(experiment(6, name="six")), pace="paced"))
    until(lambda: text_of(browser, "#experiment") == "six" and len(paths_of(browser, "voltages")) == 6)


@pytest.mark.plain
def test_the_page_freezes_on_a_trip_with_its_history(tmp_path, launch, keep, serve, browser):
    daemon = launch(experiment())
    keep(simulator(daemon, write(tmp_path / "s.yaml", dict(events=[dict(at=0.5, dc_voltage=1000)])), "--duration", 5))
    daemon.status(50000)  # long after the history has moved on
    browser.get(f"http://127.0.0.1:{serve(daemon)}/")
    until(lambda: "frozen on the trip" in text_of(browser, "#mode"))
    assert "dc-overvoltage" in text_of(browser, "#alarm")
    assert [row["enable"] for row in rows_of(downloaded(browser, "#export", tmp_path / "scope.csv"))][:399] == [1] * 399


@pytest.mark.plain
def test_a_report_draws_the_papers_figures_and_exports_them(tmp_path, browser):
    ctl("report", write(tmp_path / "e.yaml", experiment(name=NAME)), CONFIG / "scenarios/fault.yaml", cwd=tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert text_of(browser, "h1") == NAME and "current tracking error" in text_of(browser, ".tables")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    for figure in ("voltages", "ps", "clarke", "currents", "power", "rotor", "tilt", "locus"):
        assert paths_of(browser, figure) and not any("NaN" in path for path in paths_of(browser, figure))
    svg = ElementTree.fromstring(downloaded(browser, "#ps button", tmp_path / "ps.svg"))
    assert svg.tag == "{http://www.w3.org/2000/svg}svg" and {"V", "time (s)", "residual"} <= set(svg.itertext())
    whole = paths_of(browser, "ps")
    webdriver.ActionChains(browser).drag_and_drop_by_offset(browser.find_element(By.ID, "ps"), 60, 0).perform()
    assert paths_of(browser, "ps") != whole


@pytest.mark.offline
def test_a_long_recording_is_reduced_without_losing_a_spike(tmp_path):
    lines = (f"{k / 1e4},{k % 7},{-9000 if k == 77777 else k % 5},{k % 3}\n" for k in range(200000))
    (tmp_path / "long.csv").write_text("t,va,vb,vc\n" + "".join(lines))
    page = ctl("report", tmp_path / "long.csv", "-o", "-", "--frequency", 50).stdout
    column = json.loads(page.split('type="application/json">')[1].split("</script>")[0])["columns"]["v2"]
    assert len(column["min"]) <= 8192 and min(column["min"]) == -9000
