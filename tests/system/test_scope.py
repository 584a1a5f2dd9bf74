"""The scope's server, and its page and the reports in headless Chromium."""

import http.client
import json
import math
import os
import re
import shutil
import socket
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest
from lab import (
    BUILD,
    CONFIG,
    PATIENCE,
    Process,
    ctl,
    experiment,
    free_port,
    merged,
    page_data,
    rows_of,
    simulator,
    until,
    write,
)
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.expected_conditions import alert_is_present
from selenium.webdriver.support.ui import Select, WebDriverWait

NAME = '</script><img src=x onerror="window.hit=1"> \\ & é'


@pytest.fixture
def serve(tmp_path, keep):
    def start(daemon, *options):
        port = free_port(socket.SOCK_STREAM)
        scope = keep(
            Process(
                [BUILD / "rotorctl", "--socket", daemon.socket, "scope", "--listen", f"127.0.0.1:{port}", *options],
                tmp_path / "scope.log",
            )
        )
        until(lambda: "http://" in scope.log)
        start.last = scope
        return port

    return start


def get(port, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    connection.request(method, path, body, headers)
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
    assert float(re.search(r'^rotord_rms_volts{phase="2"} (.*)', alive, re.M)[1]) == pytest.approx(230, abs=0.5)
    assert re.search(r"^rotord_mean_active_power_watts \d", alive, re.M)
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
    traces = {"voltages": 3, "ps": 3, "clarke": 3, "currents": 6, "ps-currents": 4, "power": 4, "duties": 3, "dc": 1}
    assert {name: len(paths_of(browser, name)) for name in traces} == traces
    until(lambda: "P 10 kW" in text_of(browser, "#means"))
    assert not browser.find_element(By.ID, "panel").is_displayed()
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
    assert "v1 = " in text_of(browser, "#voltages .cursor") and "i1 = " in text_of(browser, "#currents .cursor")
    daemon.status(daemon.status()["samples"] + 3000)
    assert paths_of(browser, "locus") != locus and text_of(browser, "#mode") == paused and "paused" in paused

    daemon.stop()
    sim.stop()
    until(lambda: "The scope runs, but has no word from rotord" in text_of(browser, "#alarm"))
    assert "paused" in text_of(browser, "#mode") and browser.find_element(By.ID, "voltages").is_displayed()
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
    until(lambda: "dc-overvoltage" in text_of(browser, "#alarm"))
    browser.execute_script("showAlarm = () => {}; document.getElementById('alarm').textContent = 'long '.repeat(200)")
    overflow = "return d3.max(document.querySelectorAll('figure'), f => f.firstChild.clientHeight - f.clientHeight)"
    until(lambda: browser.execute_script(overflow) <= 0)
    assert [row["enable"] for row in rows_of(downloaded(browser, "#export", tmp_path / "scope.csv"))][:399] == [1] * 399


@pytest.mark.plain
def test_a_report_draws_the_papers_figures_and_exports_them(tmp_path, browser):
    ctl("report", write(tmp_path / "e.yaml", experiment(name=NAME)), CONFIG / "scenarios/fault.yaml", cwd=tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert text_of(browser, "h1") == NAME and "current tracking error" in text_of(browser, ".tables")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    for figure in "rms-voltages voltages ps clarke currents ps-currents power duties rotor tilt locus".split():
        assert paths_of(browser, figure) and not any("NaN" in path for path in paths_of(browser, figure))
    assert "kW, kvar" in text_of(browser, "#power") and "scalar − 0.888" in text_of(browser, "#rotor")
    assert "dip in phase" in text_of(browser, ".tables") and browser.find_elements(By.CSS_SELECTOR, "#spectrum .bar")
    tilts = [float(tilt) for tilt in re.findall(r"tilted ([\d.]+)°", text_of(browser, "#locus"))]
    assert [tilt > 20 for tilt in tilts] == [False, True, False]
    for choice, width in (("88", "88mm"), ("181", "181mm")):
        Select(browser.find_element(By.ID, "export-width")).select_by_value(choice)
        svg = ElementTree.fromstring(downloaded(browser, "#ps button", tmp_path / "ps.svg"))
        assert svg.tag == "{http://www.w3.org/2000/svg}svg" and {"V", "time (s)", "residual"} <= set(svg.itertext())
        points = float(svg.get("font-size")) * float(choice) / float(svg.get("viewBox").split()[2]) * 72 / 25.4
        assert svg.get("width") == width and points == pytest.approx(8)
    whole = paths_of(browser, "ps")
    webdriver.ActionChains(browser).drag_and_drop_by_offset(browser.find_element(By.ID, "ps"), 60, 0).perform()
    assert paths_of(browser, "ps") != whole


@pytest.mark.offline
def test_a_long_recording_is_reduced_without_losing_a_spike(tmp_path):
    lines = (f"{k / 1e4},{k % 7},{-9000 if k == 77777 else k % 5},{k % 3}\n" for k in range(200000))
    (tmp_path / "long.csv").write_text("t,va,vb,vc\n" + "".join(lines))
    page = ctl("report", tmp_path / "long.csv", "-o", "-", "--frequency", 50).stdout
    column = page_data(page)["columns"]["v2"]
    assert len(column["min"]) <= 8192 and min(column["min"]) == -9000


@pytest.mark.plain
def test_the_pages_of_several_runs_and_of_a_sweep(tmp_path, browser):
    file = write(tmp_path / "e.yaml", experiment(name=NAME))
    varied = "--vary", "p=10000,20000", "--vary", "name=<img src=x onerror=window.hit=1>,b"
    ctl("sweep", file, *varied, "--limit", "p<15000", "--keep", "-o", tmp_path, status=1)
    browser.get((tmp_path / "sweep.html").as_uri())
    assert "2 of 4 points passed" in text_of(browser, ".alarm") and "p (kW)" in text_of(browser, "#chosen")
    assert len(paths_of(browser, "p")) == 2 and len(browser.find_elements(By.CSS_SELECTOR, "#p .point")) == 4
    Select(browser.find_element(By.ID, "across")).select_by_visible_text("name")
    assert "<img" in text_of(browser, "#chosen")

    (tmp_path / "s.yaml").write_text("events: [{at: 0.3, dc_voltage: 1000}]")
    ctl("report", *sorted(tmp_path.glob("00[13]*")), file, "s.yaml", cwd=tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    for figure in ("rms-voltages", "active-power", "waveform"):
        assert len(paths_of(browser, figure)) == 3 and not any("NaN" in path for path in paths_of(browser, figure))
    assert "e.yaml: trip: dc-overvoltage" in text_of(browser, "#waveform") and "20 kW" in text_of(browser, "table")
    Select(browser.find_element(By.ID, "signal")).select_by_value("active")
    assert "kW" in text_of(browser, "#waveform")


@pytest.mark.plain
def test_no_line_is_drawn_across_a_gap_in_a_recording(tmp_path, browser):
    times = [k / 2e3 for k in range(1600) if not 500 <= k < 1100]
    rows = (f"{t}," + ",".join(f"{325 * math.cos(314.16 * t - j * 2.094):.0f}" for j in range(3)) for t in times)
    (tmp_path / "gap.csv").write_text("t,va,vb,vc\n" + "\n".join(rows) + "\n")
    ctl("report", "gap.csv", "--view", "0:0.8", cwd=tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    for figure in ("voltages", "rms-voltages"):
        assert [path.count("M") for path in paths_of(browser, figure)] == [2] * 3
    gaps = "return arguments[0].flatMap((_, k, t) => (followsGap(t, k) ? [k] : []))"
    for times, found in ([0, 1, 2, 52, 102, 103, 104], []), ([0, 50, 51, 52, 99], [1, 4]), ([0, 9], []):
        assert browser.execute_script(gaps, times) == found


@pytest.mark.plain
def test_a_report_in_volts_of_a_high_voltage_line_is_labelled_in_kilovolts(tmp_path, browser):
    rows = (
        f"{k / 1e3}," + ",".join(f"{2e5 * math.cos(k * math.pi / 10 - j * 2.094):.0f}" for j in range(3))
        for k in range(900)
    )
    (tmp_path / "line.csv").write_text("t,va,vb,vc\n" + "\n".join(rows) + "\n")
    ctl("report", "line.csv", cwd=tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert "kV" in text_of(browser, "#voltages") and "00000" not in text_of(browser, "#voltages")


def test_only_the_panels_own_page_with_its_secret_may_command(running, serve, tmp_path):
    daemon, grid = running()
    stop = json.dumps(dict(command="stop", now=True))

    def launched(*options):
        port = serve(daemon, *options)
        secret = (tmp_path / "scope.log").read_text().strip().partition("#")[2]
        return port, {"Origin": f"http://127.0.0.1:{port}", "X-Rotord-Secret": secret}

    port, headers = launched()
    assert get(port, "/command", "POST", stop, **headers)[0] == 405
    old = launched("--operate")[1]["X-Rotord-Secret"]
    port, own = launched("--operate")
    assert len(old) == 32 and own["X-Rotord-Secret"] not in get(port, "/")[1] + get(port, "/status")[1]
    for change in (
        {"X-Rotord-Secret": old},
        {"X-Rotord-Secret": own["X-Rotord-Secret"][:-1]},
        {"X-Rotord-Secret": None},
        {"Origin": None},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "http://rebound.example", "Host": "rebound.example"},
    ):
        assert get(port, "/command", "POST", stop, **merged(own, **change))[0] == 403
    for body in (
        '{"command": "load"}',
        '{"command": "set", "kp": 1}',
        '{"command": "stop", "by": "x"}',
        "[",
        "",
        '{"command": "set", "p": 1, "typed": {"q": 1}}',
        '{"command": "set", "p": 1, "typed": 3}',
    ):
        assert get(port, "/command", "POST", body, **own)[0] == 400
    assert get(port, "/command", "POST", stop + " " * 2000, **own)[0] == 413
    assert get(port, "/command", **own)[0] == 404 and grid.step()[3] == 1
    assert get(port, "/command", "POST", stop, **own)[0] == 200 and grid.step()[3] == 0
    for options in (["--listen", "0.0.0.0:1"], ["--allow-host", "lab"]):
        assert "this machine alone" in daemon.ctl("scope", "--operate", *options, status=2).stderr


@pytest.fixture
def open_panel(tmp_path, serve, browser):
    """Shows a daemon's panel, and returns a function that presses a button."""

    def button(name):
        return until(
            lambda: (found := browser.find_element(By.ID, name)).is_displayed() and found.is_enabled() and found
        )

    def start(daemon):
        serve(daemon, "--operate")
        browser.get((tmp_path / "scope.log").read_text().split()[1])
        button("apply")
        return lambda name: button(name).click()

    return start


@pytest.mark.plain
def test_the_panel_operates_the_converter_and_signs_the_journal(tmp_path, launch, keep, open_panel, browser):
    daemon = launch(experiment(control=dict(autostart=False)))
    keep(simulator(daemon, pace="paced"))
    press = open_panel(daemon)
    press("record")
    until(lambda: text_of(browser, "#record") == "End recording")
    until(
        lambda: "001-manual.csv" in text_of(browser, "#recorder") and "record: recording" in text_of(browser, "#answer")
    )
    press("start")
    browser.switch_to.alert.dismiss()
    assert daemon.status(daemon.status()["samples"] + 1000)["state"] == "idle"
    press("start")
    browser.switch_to.alert.accept()
    daemon.reach("running")
    browser.find_element(By.ID, "set-q").send_keys("-3\n")
    until(lambda: daemon.status()["q_set"] == -3000)
    press("stop")
    daemon.reach("idle")
    press("record")
    until(lambda: not daemon.status()["recorder"]["recording"])
    notes = map(json.loads, next(tmp_path.glob("runs/*/events.jsonl")).read_text().splitlines())
    signed = [note.get("command", note["event"]) for note in notes if note.get("by") == "panel"]
    assert signed == ["record", "start", "set", "stop", "record"]


def type_into(browser, **fields):
    """Key by key, and then Enter."""
    browser.execute_script("document.getElementById('answer').textContent = ''")
    for name, text in fields.items():
        field = browser.find_element(By.ID, f"set-{name}")
        field.clear()
        for key in text:
            field.send_keys(key)
    field.send_keys("\n")


def answer_of(browser):
    return until(lambda: text_of(browser, "#answer"))


@pytest.mark.plain
def test_a_laws_outputs_are_drawn_and_measured_and_its_parameters_are_set(running, serve, open_panel, browser):
    daemon, _ = running(control=dict(law=dict(file="wild")))
    open_panel(daemon)
    until(lambda: paths_of(browser, "law_frequency"))
    assert "Hz" in text_of(browser, "#law_frequency")
    for text, words, watts in (("2,5 kW", "set: more_power", 2500), ("2 MW", "out of range", 2500), ("-7", "set", -7)):
        browser.execute_script("document.getElementById('answer').textContent = ''")
        browser.find_element(By.NAME, "more_power").send_keys(Keys.CONTROL, "a", Keys.NULL, text, "\n")
        assert words in answer_of(browser) and daemon.status()["law"]["parameters"][1]["value"] == watts
    metrics = get(serve(daemon), "/metrics")[1]
    subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)
    assert 'rotord_law_output{name="law_steps",unit=""} 1500' in metrics
    assert 'rotord_law_parameter{name="more_power",unit="W"} -7' in metrics


@pytest.mark.plain
def test_the_internal_voltage_is_drawn_and_set_while_the_converter_forms(tmp_path, running, open_panel, browser):
    daemon, grid = running(control=dict(forming={}))
    open_panel(daemon)
    until(lambda: all(paths_of(browser, f"internal_{name}") for name in ("frequency", "voltage", "angle")))
    assert "forming the grid" in text_of(browser, "#summary")
    type_into(browser, voltage="231", frequency="50,1")
    assert "V 231 V, f 50.1 Hz" in answer_of(browser)
    daemon.ctl("load", write(tmp_path / "next.yaml", merged(daemon.content, control=dict(forming=None))))
    grid.run(3000)
    until(
        lambda: not paths_of(browser, "internal_angle")
        and not browser.find_element(By.ID, "set-voltage").is_displayed()
    )


@pytest.mark.plain
def test_a_report_draws_a_laws_outputs(tmp_path, running, browser):
    daemon, _ = running(control=dict(law=dict(file="dsogi")), record=dict(continuous=True, format="comtrade"))
    daemon.stop()
    ctl("report", next(tmp_path.glob("runs/*")), cwd=tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    assert paths_of(browser, "law_frequency") and "Hz" in text_of(browser, "#law_frequency")


@pytest.mark.plain
def test_the_panel_sets_what_was_typed_or_nothing(running, open_panel, browser):
    daemon, grid = running()
    open_panel(daemon)
    assert text_of(browser, "#in-force") == "In force, by the schedule: P 10 kW, Q 0 kvar"

    def in_force():
        return [daemon.status()["set_point"][name] for name in "pq"]

    for text, watts, shown in (
        ("10,5", 10500, "10.5 kW"),
        ("500 W", 500, "0.5 kW"),
        ("\N{MINUS SIGN}7.25 kW", -7250, "\N{MINUS SIGN}7.25 kW"),
        (" 0,0125 MW ", 12500, "12.5 kW"),
        ("12 345 W", 12345, "12.345 kW"),
        ("+3k", 3000, "3 kW"),
    ):
        type_into(browser, p=text)
        assert f"set: P {shown}, Q 0 kvar" in answer_of(browser) and in_force() == [watts, 0]
    for fields, refusal in (
        (dict(p="ten", q="2"), "P: expected a number"),
        (dict(p="1", q="2 kW"), "Q: '2 kW' is in kW"),
        (dict(p="10,500", q=""), "P: the comma"),
        (dict(p="1.000,5"), "P: '1.000,5' has separators"),
        (dict(p="5 %"), "P: "),
        (dict(p="1e99"), "p: "),
        (dict(p="1e308"), "P: '1e308' is out of range"),
        (dict(p="1", ramp="soon"), "over: "),
        (dict(p="", ramp="50 ms"), "type a set-point"),
    ):
        type_into(browser, **fields)
        assert f"set refused: {refusal}" in answer_of(browser) and in_force() == [3000, 0]

    type_into(browser, p="4")
    until(lambda: in_force() == [4000, 0] and not browser.find_element(By.ID, "set-p").get_property("value"))
    daemon.ctl("set", "p=6000")
    until(lambda: text_of(browser, "#in-force") == "In force: P 6 kW, Q 0 kvar")
    type_into(browser, q="1,5 kvar")
    assert "P 6 kW, Q 1.5 kvar" in answer_of(browser) and in_force() == [6000, 1500]

    for agree, watts, answer in (False, 6000, "cancelled"), (True, 105000, "asks for"):
        type_into(browser, p="105")
        question = WebDriverWait(browser, PATIENCE).until(alert_is_present())
        assert "Set P 105 kW, Q 1.5 kvar?" in question.text and in_force()[0] == 6000
        question.accept() if agree else question.dismiss()
        assert answer in answer_of(browser) and in_force()[0] == watts


@pytest.mark.plain
def test_the_page_shows_nothing_old_once_the_scope_has_ended(tmp_path, launch, keep, serve, open_panel, browser):
    daemon = launch(experiment(record=dict(directory="/dev/null/runs")))
    keep(simulator(daemon, pace="paced"))
    press = open_panel(daemon)
    until(lambda: "P 10 kW" in text_of(browser, "#means") and "running" in browser.title)
    press("record")
    assert "record failed: nothing is being recorded: cannot create /dev/null" in answer_of(browser)
    until(lambda: "losing rows" in text_of(browser, "#recorder"))
    serve.last.stop()
    until(lambda: "The scope has ended" in text_of(browser, "#alarm"))
    assert "may still be running" in text_of(browser, "#alarm") and browser.title == "state unknown – rotord"
    for part in "means", "summary", "answer", "in-force", "recorder", "mode":
        assert text_of(browser, f"#{part}") == ""
    assert not browser.find_element(By.ID, "voltages").is_displayed()
    press("off")
    assert "may not have been carried out" in answer_of(browser) and daemon.status()["state"] == "running"


@pytest.mark.plain
@pytest.mark.long
def test_a_scans_page_overlays_exports_and_changes_its_frame(tmp_path, browser):
    content = write(tmp_path / "e.yaml", experiment(name=NAME))
    ctl("scan", content, "--set", "scenario.grid.scr=4", "--frequencies", "20,50,80,300", "-o", tmp_path / "a")
    ctl("scan", content, tmp_path / "a/scan.json", "--set", "p=0", "--frequencies", "20,80", "-o", tmp_path / "b")
    browser.get((tmp_path / "b/scan.html").as_uri())
    assert NAME in text_of(browser, "h1") and "stable, with a margin" in text_of(browser, "p.remark")
    assert len(browser.find_elements(By.CSS_SELECTOR, "#admittance .doubt")) >= 1
    assert len(paths_of(browser, "nyquist-1")) >= 2 and len(in_sequences := paths_of(browser, "admittance")) == 4
    measured, model = browser.find_elements(By.CSS_SELECTOR, "#response .legend line")[:2]
    assert measured.get_attribute("stroke-dasharray") != model.get_attribute("stroke-dasharray")
    assert "<svg" in downloaded(browser, "#impedance button", tmp_path / "impedance.svg")
    browser.find_element(By.CSS_SELECTOR, "option[value=dq]").click()
    assert paths_of(browser, "admittance") != in_sequences


@pytest.mark.plain
def test_a_crowded_overlay_and_a_locus_at_a_faults_onset(tmp_path, browser):
    fault = [CONFIG / "fault.yaml", CONFIG / "scenarios/fault.yaml"]
    vary = ["--vary", "protection.ride_through=0.61:0.01:0.7", "--duration", 0.1]
    ctl("sweep", fault[0], *vary, "--keep", "-o", tmp_path / "many", status=None)
    ctl("report", *sorted(tmp_path.glob("many/0*.csv")), "-o", tmp_path / "many.html")
    browser.get((tmp_path / "many.html").as_uri())
    traces = browser.find_elements(By.CSS_SELECTOR, "#waveform .trace")
    assert len({trace.get_attribute("stroke") for trace in traces}) == 10
    assert float(browser.find_element(By.CSS_SELECTOR, "#waveform svg svg").get_attribute("height")) > 200
    ctl("report", *fault, "--view", "0.48:0.53", "-o", tmp_path / "onset.html")
    browser.get((tmp_path / "onset.html").as_uri())
    assert max(map(float, re.findall(r"tilted ([\d.]+)", text_of(browser, "#locus")))) > 20
    assert "dip in phases 2, 3" in text_of(browser, "body") and "Event 1, from 0.5 to 0.7 s" in text_of(browser, "body")
    browser.execute_script("charts.forEach((chart) => chart.moveCursor(0.49))")
    assert re.fullmatch(r"t = 0.49 s(v\d = \S+ V){3}", text_of(browser, "#voltages .cursor"))
