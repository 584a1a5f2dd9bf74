/* The page of `rotorctl sweep`. */
/* global addChoice, addExportChoice, addTable, figureText, pointChart, shortLabels, styleOf, withUnit */
"use strict";

const MOST_LINES = 12;
const MOST_ROWS = 1000;
const USUAL = ["tracking_error_pct", "distortion_pct", "ripple_pct", "peak_current", "recovery_ms"];

const sweep = JSON.parse(document.getElementById("data").textContent);
const { keys, figures, points, limits } = sweep;
// The figures that the page opens on are the window's, or else those during the first event.
const stage = ["window_", "during_"].find((prefix) => figures.some((f) => f.name.startsWith(prefix))) || "";
const isLimited = (f) => limits.some((limit) => limit.name === f.name);
const listed = figures.filter((f) => !f.stage || f.name.startsWith(stage) || f.name === "recovery_ms" || isLimited(f));
const body = d3.select("body");
const valuesOf = (key) => [...new Set(points.map((point) => point.values[key.name]))];
const valueText = (value, key) => (typeof value === "number" ? withUnit(value, key.unit) : value);
const limitText = (limit) => `${limit.name} ${limit.relation} ${limit.value}`;
const passed = points.filter((point) => point.verdict === "passed").length;

document.title = `${sweep.experiment} – rotord sweep`;
body.append("h1").text(`Sweep of ${sweep.experiment.split("/").pop()}`);
body.append("p").attr("class", sweep.passed ? "remark" : "alarm").text([
  `${passed} of ${points.length} points passed, ${sweep.live ? "on the live converter" : "in simulation"}.`,
  sweep.scenario && `Scenario: ${sweep.scenario}.`, sweep.set.length && `All with ${sweep.set.join(", ")}.`,
  limits.length && `Limits: ${limits.map(limitText).join(", ")}.`,
  `Recipe ${sweep.recipe.hash.slice(0, 12)}, rotord ${sweep.version}.`].filter(Boolean).join(" "));

const nav = body.append("nav");
const across = addChoice(nav, "across", "Across", keys.map((key, k) => [k, key.name]), draw);
const chosen = addChoice(nav, "figure", "First figure", figures.map((f) => [f.name, f.label]), draw);
addExportChoice(nav);
across.value = keys.indexOf(keys.reduce((a, b) => (valuesOf(b).length > valuesOf(a).length ? b : a)));
chosen.value = figures.some((f) => f.name === `${stage}p`) ? `${stage}p` : chosen.value;
const hint = body.append("p").attr("class", "note");

const grid = body.append("div").attr("class", "pair");
const fixed = figures.filter((f) => USUAL.some((name) => f.name === (name === "recovery_ms" ? "" : stage) + name) || isLimited(f));
const charts = (figures.length ? [null, ...fixed] : []).map((figure) => ({ figure, ...pointChart(grid, figure ? figure.name : "chosen") }));

addTable(body, points.length > MOST_ROWS ? `The first ${MOST_ROWS} points; sweep.csv has all` : "Points", [
  ["point", ...keys.map((key) => key.name), "verdict", ...listed.map((f) => f.label)],
  ...points.slice(0, MOST_ROWS).map((point) => [point.point, ...keys.map((key) => valueText(point.values[key.name], key)), point.verdict,
    ...listed.map((f) => (f.name in point.figures ? figureText(point.figures[f.name], f.unit) : ""))]),
], { numbers: true, head: true }).classed("wide", true);
const reasons = points.filter((point) => point.reason).slice(0, MOST_ROWS);
if (reasons.length) {
  addTable(body, "Why points did not pass", reasons.map((point) => [point.label, `${point.verdict}: ${point.reason}`]));
}

/* One line for each combination of the other keys' values. */
function draw() {
  const key = keys[across.value];
  const values = valuesOf(key);
  const named = values.some((value) => typeof value !== "number");
  const others = keys.filter((other) => other !== key);
  const lineOf = (point) => others.map((other) => `${other.name} ${valueText(point.values[other.name], other)}`).join(", ");
  const lines = d3.nest().key(lineOf).entries(points);
  const labels = shortLabels(lines.slice(0, MOST_LINES).map((line) => line.key));
  const xOf = (point) => (named ? values.indexOf(point.values[key.name]) : point.values[key.name]);
  hint.text("A cross is a point that did not pass." +
    (lines.length > MOST_LINES ? ` Of ${lines.length} lines, the first ${MOST_LINES} are drawn.` : ""));
  for (const chart of charts) {
    const { name, label, unit } = chart.figure || figures.find((f) => f.name === chosen.value);
    const series = lines.slice(0, MOST_LINES).map((line, k) => ({
      label: labels[k], ...styleOf(k),
      points: line.values.filter((point) => name in point.figures).sort((a, b) => xOf(a) - xOf(b))
        .map((point) => ({ x: xOf(point), y: point.figures[name], label: point.label, failed: point.verdict !== "passed" })),
    }));
    const marks = limits.filter((limit) => limit.name === name).map((limit) => ({ value: limit.value, label: "limit" }));
    const title = label[0].toUpperCase() + label.slice(1);
    chart.draw({ title, unit, xName: key.name, xUnit: key.unit, ticks: named && values.map(String), series, marks });
  }
}

window.addEventListener("resize", draw);
draw();
