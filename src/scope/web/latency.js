/* The page of `rotorctl latency --html`. */
/* global PALETTE, addExportChoice, addTable, histogramChart, laneChart, timeChart */
"use strict";

const { traces } = JSON.parse(document.getElementById("data").textContent);
const body = d3.select("body");
const fixed = (x) => (x === null ? "none" : x.toFixed(2));
const nameOf = (trace) => trace.trace.replace(/\/+$/, "").split("/").pop();

document.title = "Latency – rotord";
body.append("h1").text("Latency");
addExportChoice(body.append("nav"));
const histogram = histogramChart(body, "histogram");

const MOST_TIMELINES = 4;
const MOST_LANES = 7;
const COLOURS = { task: PALETTE[1], interrupt: PALETTE[2], throttling: PALETTE[3], stopped: PALETTE[4], node: PALETTE[5] };

/* One stall makes many cycles late, so only those that do not overlap are drawn. */
function apart(worst) {
  const begin = (c) => c.time_s - c.stages_us.total / 1e6;
  return worst.reduce((chosen, c) =>
    (c.timeline && chosen.every((o) => o.time_s < begin(c) || c.time_s < begin(o)) ? chosen.concat(c) : chosen), []);
}

function addStall(parent, cycle, id) {
  const { from_us: from, holds, cycles } = cycle.timeline;
  const length = (lane) => d3.sum(lane.spans, ([a, b]) => b - Math.max(a, from));
  const lanes = d3.nest().key((hold) => hold.text).entries(holds).map(({ key, values }) => ({
    label: key,
    colour: COLOURS[values[0].kind] || "#8a94a3",
    spans: values.map((hold) => [hold.from_us, hold.to_us]),
  })).sort((a, b) => length(b) - length(a)).slice(0, MOST_LANES);
  const chart = laneChart(parent, id);
  return () => chart.draw({
    title: `Sample ${cycle.sample}, at ${cycle.time_s.toFixed(4)} s`,
    timeLabel: "time from its arrival (µs)",
    span: [from, 1.05 * cycle.stages_us.total],
    lanes: [{ label: "rotord, from a sample's arrival to its answer", colour: PALETTE[0], spans: cycles }].concat(lanes),
  });
}

/* Returns the functions that draw. */
function addCulprits(trace, index) {
  if (!trace.culprits) {
    body.append("p").attr("class", "note").text(`What held the cycles up was not recorded: ${trace.scheduler_missing}.`);
    return [];
  }
  if (trace.culprits.length) {
    addTable(body, "What made cycles late", [["culprit", "in all (µs)", "longest (µs)", "cycles", "remedy"]].concat(
      trace.culprits.slice(0, 8).map((c) => [c.text, c.total_us.toFixed(0), c.longest_us.toFixed(0), c.cycles, c.remedy])),
    { head: true }).classed("culprits", true);
  }
  const pair = body.append("div").attr("class", "pair");
  return apart(trace.worst).slice(0, MOST_TIMELINES).map((cycle, k) => addStall(pair, cycle, `stall-${index + 1}-${k + 1}`));
}

function addTrace(trace, index) {
  const lost = trace.discarded_events + trace.discarded_packets;
  body.append("h2").text(`${nameOf(trace)}: ${trace.cycles} cycles in ${trace.duration_s.toFixed(2)} s, ` +
    `${trace.misses} over the deadline of ${trace.deadline_us} µs`);
  if (lost) {
    body.append("p").attr("id", "alarm").text(`The tracer discarded ${trace.discarded_events} events and ` +
      `${trace.discarded_packets} packets, so the worst cycle may be missing.`);
  }
  const { t, min, max } = trace.timeline;
  const whole = [t[0], Math.max(t[t.length - 1], t[0] + 1e-6)];
  let span = whole;
  const chart = timeChart(body, `timeline-${index + 1}`, {
    cursor: (time) => chart.moveCursor(time),
    zoom: (chosen) => {
      span = chosen || whole;
      draw();
    },
  });
  const draw = () => chart.draw({
    title: "Timeline", unit: "µs", t, span, timeLabel: "time (s)",
    log: [0.8 * Math.max(d3.min(min), 0.1), 1.5 * Math.max(d3.max(max), trace.deadline_us, 1)],
    series: [{ label: "least to greatest", colour: PALETTE[index], min, max }],
    marks: [{ value: trace.deadline_us, label: "deadline" }].concat(
      trace.changes.filter((c) => c.state).map((c) => ({ time: c.time_s, label: c.state }))),
  });
  const tables = body.append("div").attr("class", "pair");
  addTable(tables, "Stages (µs)", [["stage", "median", "p99", "p99.9", "max", "jitter", "misses"]].concat(
    Object.entries(trace.stages).map(([name, s]) => [name, ...[s.median_us, s.p99_us, s.p999_us, s.max_us, s.jitter_us].map(fixed), s.misses])),
  { numbers: true, head: true });
  addTable(tables, "Worst cycles", [["sample", "time (s)", "total (µs)", "stage to blame", "its time (µs)"]].concat(
    trace.worst.map((c) => [c.sample, c.time_s.toFixed(4), fixed(c.stages_us.total), c.blame, fixed(c.stages_us[c.blame])])),
  { numbers: true, head: true });
  return [draw].concat(addCulprits(trace, index));
}

const timelines = d3.merge(traces.map(addTrace));

function drawAll() {
  histogram.draw(traces.map((trace) => ({ label: nameOf(trace), bins: trace.histogram })), traces[0].deadline_us);
  timelines.forEach((draw) => draw());
}

window.addEventListener("resize", drawAll);
drawAll();
