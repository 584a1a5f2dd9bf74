/* The page of `rotorctl report` for one run. */
/* global FIGURES, OVERVIEWS, PALETTE, addExportChoice, addTable, completeExcerpt, describeFigure, describeLocus, excerptFor, figureText */
/* global lawColumns, locusChart, spectrumChart, timeChart, withUnit */
"use strict";

const MOST_EVENTS = 8;
const MOST_VIEWS = 8;
const LEGIBLE_POINTS = 16; // in a cycle

const run = JSON.parse(document.getElementById("data").textContent);
const whole = [run.from, Math.max(run.to, run.from + 1e-9)];
const views = run.views.filter((view) => view.label !== "all").slice(0, MOST_VIEWS);
const opening = run.views.length ? [run.views[0].from, run.views[0].to] : whole;
const body = d3.select("body");
const seconds = (time) => String(Number(time.toFixed(3)));
let span = opening;

function addText() {
  document.title = `${run.title} – rotord report`;
  body.append("h1").text(run.title);
  if (run.trip) {
    body.append("p").attr("class", "alarm").text(`Tripped at ${seconds(run.trip.time)} s: ${run.trip.text}`);
  }
  run.notes.forEach((note) => body.append("p").attr("class", "remark").text(note));
}

function eventRow(event) {
  const unit = event.kind.startsWith("current") ? run.ampere : run.volt;
  const length = Math.max(event.to - event.from, 0.5 / run.frequency);
  const until = event.returned ? `, for ${withUnit(Number(length.toPrecision(2)), "s")}` : "";
  const phases = event.phases.length > 1 ? `phases ${event.phases.join(", ")}; in ${event.phase}` : `phase ${event.phase}`;
  return [`${seconds(event.from)}\u00a0s`, `${event.kind.replace("-", " ")} in ${phases}, ` +
    `from ${withUnit(event.before, unit, event.extreme / 10)} to ${withUnit(event.extreme, unit, event.before / 10)}${until}`];
}

function addStage(tables, { event, from, to }) {
  const stages = event ? ["before", "during", "after"] : ["window"];
  const rows = d3.nest().key((f) => f.figure.label).entries(run.figures.filter((f) => f.stage && f.event === event));
  const cell = (row, stage) => row.values.filter((f) => f.stage === stage).map((f) => figureText(f.value, f.unit)).join("");
  const title = `${event ? `Event ${event}` : "Window"}, from ${seconds(from)}${to === null ? " s on" : ` to ${seconds(to)} s`}`;
  addTable(tables, title, [["", ...stages], ...rows.map((row) => [row.key, ...stages.map((stage) => cell(row, stage))])],
    { numbers: true, head: true }).classed("wide", true);
}

function addTables() {
  const staged = body.append("div").attr("class", "pair");
  run.stages.forEach((stage) => addStage(staged, stage));
  const tables = body.append("div").attr("class", "tables");
  const merit = run.figures.filter((f) => !f.stage).map((f) => [f.label, figureText(f.value, f.unit)]);
  const rows = Math.max(Math.ceil(merit.length / 2), 6);
  for (let first = 0; first < merit.length; first += rows) {
    addTable(tables, first ? "Figures of merit, continued" : "Figures of merit at the end", merit.slice(first, first + rows), { numbers: true });
  }
  addTable(tables, "Source", run.facts);
  if (run.events.length) {
    addTable(tables, run.events.length > MOST_EVENTS ? `The largest of ${run.events.length} events` : "Events",
      run.events.slice(0, MOST_EVENTS).sort((a, b) => a.from - b.from).map(eventRow));
  }
}

function show(chosen) {
  span = chosen ? [Math.max(chosen[0], whole[0]), Math.min(chosen[1], whole[1])] : opening;
  span = span[0] < span[1] ? span : opening;
  draw();
}

function addControls() {
  const nav = body.append("nav");
  nav.append("span").text("Show");
  for (const { label, from, to } of views) {
    nav.append("button").text(label.replace("current-", "current ")).on("click", () => show([from, to]));
  }
  nav.append("button").attr("id", "all").text("all").on("click", () => show(whole));
  addExportChoice(nav);
  return body.append("p").attr({ class: "note", id: "hint" });
}

function addCharts(parent, names, hooks) {
  return names.filter((name) => describeFigure(name, run).series.length).map((name) => ({ name, ...timeChart(parent, name, hooks) }));
}

[run, ...run.clips].forEach(completeExcerpt);
addText();
const overviews = run.means.t.values.length > 1
  ? addCharts(body.append("div").attr("class", "pair low"), Object.keys(OVERVIEWS), { zoom: show }) : [];
const hint = addControls();
const grid = body.append("div").attr("class", "pair");
const charts = addCharts(grid, [...Object.keys(FIGURES), ...lawColumns(run)],
  { zoom: show, cursor: (time) => charts.forEach((chart) => chart.moveCursor(time)) });
const locus = locusChart(grid, "locus");
const spectrum = run.spectrum && run.spectrum.voltage_pct.length > 1 && spectrumChart(grid, "spectrum");
addTables();

function hintFor(data) {
  const t = data.columns.t.values;
  const coarse = data.stride > 1 && t.length / (t[t.length - 1] - t[0]) < LEGIBLE_POINTS * run.frequency;
  return "Drag across any figure to choose the window, and double-click to return." +
    (data.stride > 1 ? ` Each point holds the least and the greatest of ${data.stride} samples.` : "") +
    (coarse ? ` For every sample here, make the report with --view ${seconds(span[0])}:${seconds(span[1])}.` : "");
}

function draw() {
  const data = excerptFor(run, span);
  const t = data.columns.t.values;
  const last = Math.max(d3.bisectRight(t, span[1]) - 1, 0);
  const first = Math.min(d3.bisectLeft(t, span[0]), last);
  const common = { timeLabel: "time (s)", marks: run.marks };
  const shade = span[0] > whole[0] || span[1] < whole[1] ? span : null;
  hint.text(hintFor(data));
  overviews.forEach((chart) => chart.draw({ ...describeFigure(chart.name, run), ...common, span: whole, shade }));
  charts.forEach((chart) => chart.draw({ ...describeFigure(chart.name, data, first), ...common, t, span }));
  locus.draw(describeLocus(data, first, last));
  if (spectrum) {
    const sets = [["voltage", run.spectrum.voltage_pct], ["current", run.spectrum.current_pct]];
    spectrum.draw(`Spectrum, ${seconds(run.spectrum.from)} to ${seconds(run.spectrum.to)} s`,
      sets.map(([label, percent], k) => ({ label, percent, colour: PALETTE[k] })).filter((set) => set.percent));
  }
}

// The locus is two rows high, beside the rotor and the tilt.
grid.node().insertBefore(d3.select("#locus").node(), d3.select("#rotor").node());
window.addEventListener("resize", draw);
draw();
