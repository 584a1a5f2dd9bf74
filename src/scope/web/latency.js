/* The page of `rotorctl latency --html`. */
/* global PALETTE, addTable, histogramChart, timeChart */
"use strict";

const { traces } = JSON.parse(document.getElementById("data").textContent);
const body = d3.select("body");
const fixed = (x) => (x === null ? "none" : x.toFixed(2));
const nameOf = (trace) => trace.trace.replace(/\/+$/, "").split("/").pop();

document.title = "Latency – rotord";
body.append("h1").text("Latency");
const histogram = histogramChart(body, "histogram");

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
  return draw;
}

const timelines = traces.map(addTrace);

function drawAll() {
  histogram.draw(traces.map((trace) => ({ label: nameOf(trace), bins: trace.histogram })), traces[0].deadline_us);
  timelines.forEach((draw) => draw());
}

window.addEventListener("resize", drawAll);
drawAll();
