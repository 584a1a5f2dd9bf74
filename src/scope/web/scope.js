/* The live page of `rotorctl scope`. */
/* eslint require-atomic-updates: off */ // one refresh runs at a time
/* global Samples, addExportChoice, describeFigure, describeLocus, download, fetchRows, histogramChart, locusChart, operatorPanel */
/* global Unreachable, fetchFromScope, lawColumns, readNumber, timeChart, withUnit */
"use strict";

const INTERVAL_MS = 100;
const FULL_REPLY = 8192;
const MOST_LOCUS_POINTS = 4000;

const element = (id) => document.getElementById(id);
const main = d3.select("main");
const scope = { status: null, live: null, frozen: null, seenTrip: null, paused: false, cursor: null, shown: null };

const hooks = {
  cursor: (time) => {
    scope.cursor = time;
    if (scope.shown) {
      Object.values(charts).forEach((chart) => chart.moveCursor(time));
    }
  },
};
const charts = Object.fromEntries(["voltages", "ps", "clarke", "currents", "ps-currents", "power", "duties", "dc", "rotor"]
  .map((name) => [name, timeChart(main, name, hooks)]));
const locus = locusChart(main, "locus");
const histogram = histogramChart(main, "latency");
const showPanel = operatorPanel((command) => ["start", "reset"].includes(command) && setPaused(false));

const SOURCE_UNITS = [[/^(v\d+|p|s|zero)$/, "V"], [/^i\d+$/, "A"], [/^active$/, "W"], [/^tilt$/, "degrees"]];

/* Where time zero lies, and the share of the window that comes before it. */
function chooseOrigin(samples, width) {
  const t = samples.column("t");
  const [end, source] = [t[t.length - 1], element("source").value];
  element("level-unit").textContent = (SOURCE_UNITS.find(([pattern]) => pattern.test(source)) || [null, ""])[1];
  if (scope.frozen) {
    const origin = scope.frozen.time;
    return { origin, before: Math.max(0.8, 1 - (end - origin) / width), label: "time from the trip (ms)", mode: "frozen on the trip" };
  }
  const [latest, level] = [end - 0.8 * width, readNumber(element("level").value)];
  if (source && !Number.isFinite(level)) {
    return { origin: end, before: 1, label: "time from the last sample (ms)", mode: "the trigger's level is no number: free-running" };
  }
  const origin = source && samples.trigger(source, level, Number(element("edge").value),
    Math.max(latest - Math.max(width, 0.25), t[0] + 0.2 * width), latest);
  if (source && origin !== null) {
    return { origin, before: 0.2, label: "time from the trigger (ms)", mode: "triggered" };
  }
  return { origin: end, before: 1, label: "time from the last sample (ms)", mode: source ? "no trigger: free-running" : "free-running" };
}

/* A law's charts come and go with it, and stand before the locus. */
function offerLawCharts(names) {
  for (const name of Object.keys(charts).filter((each) => /^(law|internal)_/.test(each) && !names.includes(each))) {
    charts[name].card.remove();
    delete charts[name];
  }
  for (const name of names.filter((each) => !charts[each])) {
    charts[name] = timeChart(main, name, hooks);
    main.node().insertBefore(charts[name].card.node(), element("locus"));
  }
}

function drawWindow() {
  const samples = scope.frozen ? scope.frozen.samples : scope.live;
  main.style("visibility", samples && samples.length ? null : "hidden");
  if (!samples || !samples.length) {
    scope.shown = null;
    element("mode").textContent = "";
    return;
  }
  const width = Number(element("window").value);
  const { origin, before, label, mode } = chooseOrigin(samples, width);
  const data = samples.slice(origin - before * width, origin + (1 - before) * width);
  const t = data.columns.t.values.map((time) => 1e3 * (time - origin));
  const view = {
    t, span: [-1e3 * before * width, 1e3 * (1 - before) * width], timeLabel: label, cursor: scope.cursor,
    marks: scope.frozen ? [{ time: 0, label: "trip" }] : [],
  };
  offerLawCharts(lawColumns(data));
  // All are hidden or shown before any is drawn, since that changes the size of the others.
  const figures = Object.entries(charts).map(([name, chart]) => ({ chart, figure: describeFigure(name, data) }));
  figures.forEach(({ chart, figure }) => chart.card.property("hidden", !figure.series.length));
  figures.forEach(({ chart, figure }) => chart.draw({ ...figure, ...view }));
  if (data.rows) {
    const frequency = scope.status.nominal_frequency;
    locus.draw(describeLocus({ ...data, frequency }, Math.max(0, data.rows - MOST_LOCUS_POINTS), data.rows - 1, t, "ms"));
  }
  scope.shown = data;
  element("mode").textContent = `${scope.paused && !scope.frozen ? "paused" : mode}; ${data.rows} samples at ${origin.toFixed(3)} s`;
}

function showAlarm(text) {
  element("alarm").textContent = text;
  element("alarm").hidden = !text;
}

function showState(state) {
  element("state").textContent = state;
  element("state").className = state;
}

function meansText(mean) {
  const known = (parts) => parts.filter(([x]) => x !== null && x !== undefined).map(([x, text]) => text(x));
  const rms = (values, unit) => `${values.map((x) => (x === null ? "none" : x.toFixed(1))).join(" ")} ${unit} rms`;
  const wave = (kind, unit) => known([[mean[`${kind}_rms`].length ? mean[`${kind}_rms`] : null, (x) => rms(x, unit)],
    [mean[`${kind}_distortion_pct`], (x) => `distortion ${x.toFixed(1)} %`],
    [mean[`${kind}_unbalance_pct`], (x) => `unbalance ${x.toFixed(1)} %`]]).join(", ");
  const powers = known([[mean.p, (x) => `P ${withUnit(x, "W", 1e3)}`], [mean.q, (x) => `Q ${withUnit(x, "var", 1e3)}`]]);
  return `Over ${mean.cycles} cycles: ${[...powers, wave("voltage", "V"), wave("current", "A")].filter(Boolean).join(" · ")}`;
}

function drawLatency() {
  histogram.draw([{ bins: scope.status.latency.histogram }], scope.status.latency.deadline_us);
}

function drawStatus() {
  const s = scope.status;
  const { total } = s.latency;
  const parts = [`${s.sample_rate} Hz`];
  if (!s.link.live || s.waiting_for) {
    parts.push(`waiting for ${s.waiting_for || "samples"}`);
  }
  if (s.link.live && s.tilt !== null) {
    parts.push(`grid ${s.frequency.toFixed(2)} Hz`, `tilt ${s.tilt.toFixed(2)}°`, s.locked ? `locked, ${s.sequence} sequence` : "plane held");
  }
  for (const { name, value, unit } of s.link.live ? s.extras : []) {
    parts.push(value === null ? `${name} has no value` : `${name} ${Number(value.toPrecision(7))} ${unit}`.trim());
  }
  if (total.count) {
    parts.push(`latency median ${total.median_us.toFixed(0)} µs, max ${total.max_us.toFixed(0)} µs`, `${s.overruns} late`);
  }
  if (s.forming) {
    parts.unshift(s.forming.black_start ? "ENERGISING AN ISLAND since a black start" : "forming the grid");
  }
  const limits = [["limited", "at the current limit"], ["giving_way", "giving way to a weak grid"], ["dc_limited", "Q held down by the DC voltage"]];
  document.title = `${s.experiment}: ${s.state} – rotord`;
  element("experiment").textContent = s.experiment;
  element("summary").textContent = parts.concat(s.link.live ? limits.filter(([name]) => s[name]).map(([, text]) => text) : []).join(" · ");
  showState(s.monitor ? "monitoring" : s.state);
  showAlarm(s.trip ? `Tripped: ${s.trip.text}` : scope.frozen ? `Showing an earlier trip: ${scope.frozen.text}` : "");
  element("means").textContent = !s.link.live ? "No samples are arriving." : s.mean ? meansText(s.mean) : "No means yet.";
  showPanel(s);
  drawLatency();
}

function offerSources(names) {
  const chosen = element("source").options.length ? element("source").value : "v1";
  const sources = names.filter((name) => /^([vi]\d+|p|s|zero|active|tilt|law_.*)$/.test(name));
  element("source").replaceChildren(new Option("nothing", ""), ...sources.map((name) => new Option(name, name)));
  element("source").value = sources.includes(chosen) ? chosen : "";
}

async function takeSamples() {
  let reply = { count: FULL_REPLY };
  for (let turn = 0; turn < 4 && reply.count === FULL_REPLY; turn++) {
    reply = await fetchRows(scope.live && scope.live.session === scope.status.session ? `?since=${scope.live.next}` : "");
    if (scope.paused) {
      return;
    }
    if (scope.live && scope.live.session === reply.session) {
      scope.live.add(reply);
    } else {
      scope.live = new Samples(reply, scope.status.sample_rate);
      offerSources(reply.columns);
    }
  }
}

function setPaused(paused) {
  scope.paused = paused;
  scope.frozen = paused ? scope.frozen : null;
  element("pause").textContent = paused ? "Resume" : "Pause";
}

/* The daemon keeps the samples around its last trip, so a page that is opened later sees them too. */
async function freezeOnTrip() {
  const { trip, trips, session, sample_rate: rate } = scope.status;
  if (!trip || scope.seenTrip === `${session} ${trips}`) {
    return false;
  }
  const reply = await fetchRows("?trip=1");
  scope.seenTrip = `${session} ${trips}`;
  if (reply.count) {
    scope.frozen = { samples: new Samples(reply, rate), time: trip.sample / rate, text: trip.text };
    offerSources(reply.columns);
    setPaused(true);
  }
  return reply.count > 0;
}

async function refresh() {
  scope.status = await fetchFromScope("status", (response) => response.json());
  const froze = await freezeOnTrip();
  if (!scope.paused) {
    await takeSamples();
  }
  drawStatus();
  if (froze || !scope.paused) {
    drawWindow();
  }
}

/* Nothing stays that could pass for the present. Samples that were paused or frozen say so, and stay. */
function showUnknown(reason) {
  document.title = "state unknown – rotord";
  element("experiment").textContent = "rotord";
  element("summary").textContent = element("means").textContent = "";
  showState("unknown");
  showPanel(null);
  showAlarm(`${reason}. The converter may still be running. Trying again.`);
  if (!scope.paused) {
    scope.live = null;
    drawWindow();
  }
}

async function run() {
  try {
    await refresh();
    setTimeout(run, INTERVAL_MS);
  } catch (error) {
    setTimeout(run, 5 * INTERVAL_MS);
    showUnknown(error instanceof Unreachable ? error.message : `This page has failed (${error.message})`);
  }
}

function exportWindow() {
  if (!scope.shown) {
    return;
  }
  const columns = Object.values(scope.shown.columns);
  const cell = (x) => (Number.isFinite(x) ? Number(x.toPrecision(12)) : "");
  const rows = d3.range(scope.shown.rows).map((row) => columns.map((column) => cell(column.values[row])).join(","));
  download("scope.csv", "text/csv", `${[Object.keys(scope.shown.columns).join(","), ...rows].join("\n")}\n`);
}

element("pause").addEventListener("click", () => {
  setPaused(!scope.paused);
  drawWindow();
});
element("export").addEventListener("click", exportWindow);
["window", "source", "edge", "level"].forEach((id) => element(id).addEventListener("change", drawWindow));
addExportChoice(d3.select("#figures"));
// A banner that comes or goes changes the charts' size as a window does.
new ResizeObserver(() => {
  if (scope.status) {
    drawWindow();
    drawLatency();
  }
}).observe(main.node());
run();
