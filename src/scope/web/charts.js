/* Charts of other things than traces: latencies, the scheduler's lanes, a spectrum, a sweep. */
/* global ALARM, PALETTE, addFigure, drawAxes, drawLegend, drawMarks, prefixFor */
/* exported histogramChart, laneChart, pointChart, simpleChart, spectrumChart */
"use strict";

/* A chart whose `paint` gets the figure, and then what draw() was given. */
function simpleChart(parent, id, paint) {
  let last = null;
  const figure = addFigure(parent, id, () => last && paint(figure, ...last));
  const draw = (...given) => {
    last = given;
    paint(figure, ...given);
  };
  return { draw, card: figure.card };
}

/* draw() takes a list of {label, bins}, each bin [from, to, count] in microseconds, and the deadline. */
const histogramChart = (parent, id) => simpleChart(parent, id, (figure, sets, deadline) => {
  const sheet = figure.begin("Latency");
  const bins = d3.merge(sets.map((set) => set.bins));
  const x = d3.scale.log().clamp(true).domain([
    0.8 * Math.max(0.1, d3.min(bins, (b) => b[0]) || 1), 1.3 * Math.max(deadline, d3.max(bins, (b) => b[1]) || 1)]);
  const y = d3.scale.log().domain([0.5, Math.max(10, 1.5 * (d3.max(bins, (b) => b[2]) || 1))]);
  const top = drawLegend(sheet, sets.filter((set) => set.label).map((set, k) => ({ label: set.label, colour: PALETTE[k], wide: true }))
    .concat({ label: "deadline", colour: ALARM, dash: "5,3" }));
  const { box, layer } = drawAxes(sheet, top, x, y, "arrival to answer (µs)", "cycles");
  sets.forEach((set, k) => set.bins.forEach(([from, to, count]) => layer.append("rect").attr({
    class: "bar", x: x(from), width: Math.max(x(to) - x(from) - 0.3, 1), y: y(count), height: box.bottom - y(count),
    fill: PALETTE[k], "fill-opacity": sets.length > 1 ? 0.6 : 1,
  })));
  layer.append("line").attr({ x1: x(deadline), x2: x(deadline), y1: box.top, y2: box.bottom, stroke: ALARM, "stroke-dasharray": "5,3" });
});

/* draw() takes {title, timeLabel, span, lanes}. A lane has a label, a colour, and spans as [from, to]. */
const laneChart = (parent, id) => simpleChart(parent, id, (figure, { title, timeLabel, span, lanes }) => {
  const sheet = figure.begin(title);
  const x = d3.scale.linear().domain(span).clamp(true);
  const y = d3.scale.linear().domain([Math.max(lanes.length, 3), 0]);
  const { layer } = drawAxes(sheet, 26, x, y, timeLabel, "");
  sheet.svg.selectAll(".axis").filter((_, k) => k === 1).selectAll(".tick").remove();
  lanes.forEach((lane, k) => {
    const top = y(k) + 14;
    layer.append("text").attr({ x: x(span[0]) + 4, y: top - 3, "font-size": 10 }).text(lane.label);
    lane.spans.forEach(([from, to]) => layer.append("rect").attr({
      class: "span", x: x(from), width: Math.max(x(to) - x(from), 1), y: top, height: Math.min(y(k + 1) - top - 1, 18), fill: lane.colour,
    }));
  });
});

const FAINTEST_HARMONIC = 0.01; // per cent

/* draw() takes the title, and a list of {label, colour, percent}, with the percentages from order 1. */
const spectrumChart = (parent, id) => simpleChart(parent, id, (figure, title, sets) => {
  const sheet = figure.begin(title);
  const orders = d3.max(sets, (set) => set.percent.length);
  const x = d3.scale.linear().domain([1.4, orders + 0.6]);
  const y = d3.scale.log().clamp(true).domain([FAINTEST_HARMONIC, Math.max(1, 1.5 * (d3.max(sets, (set) => d3.max(set.percent.slice(1))) || 0))]);
  const top = drawLegend(sheet, sets.map((set) => ({ ...set, dash: null, wide: true })));
  const { box, layer } = drawAxes(sheet, top, x, y, "harmonic order", "% of the fundamental");
  if (!sets.some((set) => set.percent.slice(1).some((percent) => percent > FAINTEST_HARMONIC))) {
    layer.append("text").attr({ x: box.left + 10, y: box.bottom - 8 }).text(`No harmonic reaches ${FAINTEST_HARMONIC} %.`);
  }
  const width = 0.85 * (x(1) - x(0)) / sets.length;
  sets.forEach((set, k) => set.percent.forEach((percent, index) => {
    if (index && percent > FAINTEST_HARMONIC) {
      layer.append("rect").attr({
        class: "bar", x: x(index + 1) + (k - sets.length / 2) * width, width, y: y(percent), height: box.bottom - y(percent), fill: set.colour,
      }).append("title").text(`${set.label}, order ${index + 1}: ${percent.toPrecision(3)} %`);
    }
  }));
});

function padded([low, high], share) {
  const pad = share * (high - low || Math.abs(high) || 1);
  return [low - pad, high + pad];
}

/*
 * draw() takes {title, unit, xName, xUnit, ticks, series, marks}. A series has a label, a colour, and
 * points as {x, y, label, failed}. With `ticks`, x counts along those names.
 */
const pointChart = (parent, id) => simpleChart(parent, id, (figure, { title, unit, xName, xUnit, ticks, series, marks }) => {
  const sheet = figure.begin(title);
  const points = d3.merge(series.map((s) => s.points));
  const across = ticks ? { factor: 1, unit: "" } : prefixFor(d3.max(points, (p) => Math.abs(p.x)), xUnit);
  const x = d3.scale.linear().domain(ticks ? [-0.5, ticks.length - 0.5] : padded(d3.extent(points, (p) => p.x * across.factor), 0.04));
  const y = d3.scale.linear().domain(padded(d3.extent(points.map((p) => p.y).concat(marks.map((mark) => mark.value))), 0.08));
  const top = drawLegend(sheet, series.filter((s) => s.label));
  const { box, layer } = drawAxes(sheet, top, x, y, across.unit ? `${xName} (${across.unit})` : xName, unit, ticks);
  const at = (p) => `${x(p.x * across.factor).toFixed(1)},${y(p.y).toFixed(1)}`;
  for (const s of series.filter((each) => each.points.length)) {
    if (!ticks) {
      layer.append("path").attr({ class: "trace", d: `M${s.points.map(at).join("L")}`, fill: "none", stroke: s.colour, "stroke-dasharray": s.dash });
    }
    for (const p of s.points) {
      layer.append("path").attr({
        class: "point", d: p.failed ? `M${at(p)}m-4,-4l8,8m0,-8l-8,8` : `M${at(p)}h0`, stroke: s.colour,
        "stroke-width": p.failed ? 2 : 7, "stroke-linecap": "round",
      }).append("title").text(p.label);
    }
  }
  drawMarks(layer, box, x, y, marks);
});
