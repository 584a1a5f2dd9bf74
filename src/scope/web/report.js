/* The page of `rotorctl report`. */
/* global FIGURES, addTable, describeFigure, describeLocus, locusChart, timeChart */
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
for (const column of Object.values(data.columns)) {
  column.min = column.min || column.values;
  column.max = column.max || column.values;
}
const t = data.columns.t.values;
const whole = [t[0], Math.max(t[t.length - 1], t[0] + 1e-9)];
const body = d3.select("body");
let span = whole;

document.title = `${data.title} – rotord report`;
body.append("h1").text(data.title);
const tables = body.append("div").attr("class", "tables");
const merit = data.figures.map((f) => [f.label, `${f.value.toFixed(Math.abs(f.value) < 10 ? 3 : 1)} ${f.unit}`]);
addTable(tables, "Source", data.facts);
for (let first = 0; first < merit.length; first += 6) {
  addTable(tables, first ? "Figures of merit, continued" : "Figures of merit", merit.slice(first, first + 6), { numbers: true });
}
body.append("p").attr("class", "note").text("Drag across a figure to zoom in, and double-click to zoom out." +
  (data.stride > 1 ? ` Each point holds the least and the greatest of ${data.stride} samples; --from and --to give more detail.` : ""));

const grid = body.append("div").attr("class", "pair");
const charts = Object.keys(FIGURES).map((name) => ({ name, figure: describeFigure(name, data) })).filter((c) => c.figure.series.length);
const hooks = {
  cursor: (time) => charts.forEach((c) => c.chart.moveCursor(time)),
  zoom: (chosen) => {
    span = chosen || whole;
    draw();
  },
};
charts.forEach((c) => {
  c.chart = timeChart(grid, c.name, hooks);
});
const locus = locusChart(grid, "locus");

function draw() {
  const last = Math.max(d3.bisectRight(t, span[1]) - 1, 0);
  charts.forEach((c) => c.chart.draw({ ...c.figure, t, span, timeLabel: "time (s)" }));
  const first = Math.min(d3.bisectLeft(t, span[0]), last);
  // Of the planes in view, one of the most tilted: a fault's, but not a passing spike's.
  const byTilt = d3.range(first, last + 1).sort((a, b) => data.columns.tilt.min[a] - data.columns.tilt.min[b]);
  locus.draw(describeLocus(data, first, last, byTilt[Math.floor(0.95 * byTilt.length)]));
}

// The locus is two rows high, beside the rotor and the tilt.
grid.node().insertBefore(d3.select("#locus").node(), d3.select("#rotor").node());
window.addEventListener("resize", draw);
draw();
