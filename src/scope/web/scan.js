/* The page of `rotorctl scan`. */
/* global ALARM, FAINT, addChoice, addExportChoice, drawAxes, drawLegend, shortNumber, simpleChart, styleOf, withUnit */
"use strict";

const DECADES = 4; // that a magnitude's axis spans at most: a resonator's notch has no bottom
const NYQUIST_REACH = 3;

const result = JSON.parse(document.getElementById("data").textContent);
const scans = [result, ...result.others].map((scan, k) => ({ ...scan, colour: styleOf(k).colour }));
const [converters, grids] = ["converter", "grid"].map((subject) => scans.filter((scan) => scan.of === subject));
const body = d3.select("body");

const size = ([re, im]) => Math.hypot(re, im);
const degrees = ([re, im]) => Math.atan2(im, re) * 180 / Math.PI;
const conjugate = (z) => z && [z[0], -z[1]];

/* A curve is {label, colour, dash, points}, and a point {x, z, good, uncertainty}. `pick` gives [x, z] or nothing. */
function curveOf(scan, part, dash, pick) {
  const points = scan.points.map((point) => {
    const [x, z] = pick(point) || [];
    return { x, z, good: point.good, uncertainty: point.uncertainty, doubt: point.doubt };
  }).filter((point) => point.x > 0 && (point.z ? size(point.z) > 0 : !point.good));
  const several = (scan.of === "grid" ? grids : converters).length > 1;
  return { label: several ? `${scan.name}: ${part}` : part, colour: scan.colour, dash, points: points.sort((a, b) => a.x - b.x) };
}

/* A negative sequence is drawn at its own positive frequency, as its phases show it. */
const bySequence = (scan, field, prefix = "") => [
  curveOf(scan, `${prefix}positive`, null, (p) => p.frequency > 0 && [p.frequency, p[field]]),
  curveOf(scan, `${prefix}negative`, "6,2", (p) => p.frequency < 0 && [-p.frequency, conjugate(p[field])])];

const zeroSequence = (scan) => curveOf(scan, "zero", "2,2", (p) => scan.neutral && [Math.abs(p.frequency), p.zero]);

const byAxes = (scan, pairs) => pairs.map(([row, column], k) => curveOf(scan, "dq"[row] + "dq"[column], k ? "6,2" : null,
  (p) => (p.dq || !p.good) && [p.dq_frequency, p.dq && p.dq[row][column]]));

const DIAGONAL = [[0, 0], [1, 1]];
const CROSSED = [[0, 1], [1, 0]];

/* Each has its scans, its unit, and its curves in the two frames. */
const BODES = {
  admittance: { title: "Admittance", of: converters, unit: "S", sequences: (s) => [...bySequence(s, "admittance"), zeroSequence(s)],
    dq: (s) => byAxes(s, DIAGONAL) },
  coupling: { title: "Coupling", of: converters, unit: "S", sequences: (s) => bySequence(s, "mirror", "from "), dq: (s) => byAxes(s, CROSSED) },
  response: { title: "Reference to current", of: converters, unit: "A/A",
    sequences: (s) => [{ ...bySequence(s, "response", "measured, ")[0], dots: true }, bySequence(s, "predicted", "model, ")[0]] },
  impedance: { title: "Grid's impedance", of: grids, unit: "ohm", dq: (s) => byAxes(s, [[0, 0], [1, 0]]),
    sequences: (s) => [curveOf(s, "positive", null, (p) => [p.frequency, p.positive]),
      curveOf(s, "negative", "6,2", (p) => [p.frequency, p.negative]), zeroSequence(s)] },
};

/* A line stops at a point that is no good, and where a phase wraps round. */
function pathOf(points, x, y, valueOf) {
  return points.map((point, k) => {
    const last = points[k - 1];
    const joined = last && last.good && !(valueOf === degrees && Math.abs(degrees(last.z) - degrees(point.z || [1, 0])) > 180);
    return point.good ? `${joined ? "L" : "M"}${x(point.x).toFixed(1)},${y(valueOf(point.z)).toFixed(1)}${joined ? "" : "h0"}` : "";
  }).join("");
}

function drawCurve(layer, box, [x, y], curve, valueOf) {
  const style = { fill: "none", stroke: curve.colour, "stroke-linecap": "round" };
  const good = curve.points.filter((point) => point.good);
  if (curve.dots) {
    layer.append("path").attr({ ...style, class: "trace", "stroke-width": 4, d: good.map((point) => pathOf([point], x, y, valueOf)).join("") });
  } else {
    layer.append("path").attr({ ...style, class: "trace", "stroke-width": 1.3, "stroke-dasharray": curve.dash })
      .attr("d", pathOf(curve.points, x, y, valueOf));
  }
  for (const point of good.filter((each) => each.uncertainty > 0.01)) {
    const [value, share] = [valueOf(point.z), point.uncertainty];
    const [low, high] = valueOf === size ? [value * (1 - share), value * (1 + share)] : [-1, 1].map((side) => value + side * degrees([1, share]));
    layer.append("path").attr({ ...style, class: "uncertainty", d: `M${x(point.x)},${y(low)}V${y(high)}` });
  }
  for (const point of curve.points.filter((each) => !each.good)) {
    layer.append("path").attr({ class: "doubt", stroke: ALARM, d: `M${x(point.x)},${box.bottom - 6}m-3,-3l6,6m0,-6l-6,6` })
      .append("title").text(`${withUnit(point.x, "Hz")}: ${point.doubt}`);
  }
}

const bodeChart = (parent, id) => simpleChart(parent, id, (figure, { title, unit, across, curves, valueOf }) => {
  const sheet = figure.begin(title);
  const points = d3.merge(curves.map((curve) => curve.points));
  const [first = 1, last = 1000] = d3.extent(points, (point) => point.x);
  const [least = 1, most = 1] = d3.extent(points.filter((point) => point.good), (point) => size(point.z));
  const x = d3.scale.log().domain([first / 1.2, last * 1.2]);
  const y = valueOf === size ? d3.scale.log().domain([Math.max(least, most / 10 ** DECADES) / 2, most * 2]) : d3.scale.linear().domain([-190, 190]);
  const { box, layer } = drawAxes(sheet, drawLegend(sheet, curves), x, y, across, unit);
  curves.forEach((curve) => drawCurve(layer, box, [x, y], curve, valueOf));
});

/* The eigenvalues of Z Y, for offsets above zero; the other half is their mirror image. */
const nyquistChart = (parent, id) => simpleChart(parent, id, (figure, verdict) => {
  const sheet = figure.begin(`${verdict.converter} on ${verdict.grid}`);
  const loci = [["first", verdict.locus, 1], ["second", verdict.locus, 3], ["zero sequence", verdict.zero_locus, 1]].filter(([, rows]) => rows)
    .map(([label, rows, at], k) => ({ label, ...styleOf(k), points: rows.map((row) => [row[at], row[at + 1]]) }));
  const [x, y] = [d3.scale.linear(), d3.scale.linear().domain([-NYQUIST_REACH / 2, NYQUIST_REACH / 2])];
  const top = drawLegend(sheet, loci);
  const half = NYQUIST_REACH / 2 * (sheet.width - 70) / (sheet.height - 32 - top);
  const { layer } = drawAxes(sheet, top, x.domain([-0.5 - half, -0.5 + half]), y, "real part", "imaginary part");
  layer.append("circle").attr({ cx: x(0), cy: y(0), r: x(1) - x(0), fill: "none", stroke: FAINT, "stroke-dasharray": "2,3" });
  for (const { colour, points } of loci.filter((locus) => locus.points.length)) {
    const corners = points.map(([re, im]) => `${x(re).toFixed(1)},${y(im).toFixed(1)}`);
    layer.append("path").attr({ class: "trace", fill: "none", stroke: colour, d: `M${corners.join("L")}` });
  }
  layer.append("path").attr({ stroke: ALARM, "stroke-width": 2, d: `M${x(-1) - 6},${y(0)}h12m-6,-6v12` });
});

function summaryOf(scan) {
  const good = scan.points.filter((point) => point.good).length;
  const bands = (scan.not_passive || []).map((band) => [...new Set(band.map(shortNumber))].join(" to ")).join(", ");
  const start = `${scan.name}, a ${scan.live ? "live" : "simulated"} ${scan.of} at ${withUnit(scan.voltage, "V")}`;
  const finding = scan.of === "grid" ? `Its short-circuit ratio is ${withUnit(scan.short_circuit_ratio, "", 0, 3)}`
    : `It feeds ${withUnit(Math.round(scan.p), "W", 1)} and ${withUnit(Math.round(scan.q), "var", 1)}, and is `
      + (bands ? `not passive at ${bands} Hz` : "passive at every good point");
  return `${start}: ${good} of ${scan.points.length} points are good. ${finding}.`;
}

document.title = `${result.name} – rotord scan`;
body.append("h1").text(`Scan of ${scans.map((scan) => scan.name).join(", ")}`);
result.stability.forEach((verdict) => body.append("p").attr("class", verdict.stable ? "remark" : "alarm")
  .text(`${verdict.converter} on ${verdict.grid}: ${verdict.text}.`));
scans.forEach((scan) => body.append("p").text(summaryOf(scan)));

const nav = body.append("nav");
const frame = addChoice(nav, "frame", "Frame", [["sequences", "sequences"], ["dq", "dq"]], draw);
addExportChoice(nav);
body.append("p").attr("class", "note").text("A cross on the axis is a point that is no good. A bar is an uncertainty above 1 %.");

const figures = body.append("div").attr("class", "pair");
const bodes = Object.entries(BODES).filter(([, bode]) => bode.of.length)
  .map(([id, bode]) => ({ ...bode, magnitude: bodeChart(figures, id), phase: bodeChart(figures, `${id}-phase`) }));
const nyquists = result.stability.map((verdict, k) => ({ verdict, ...nyquistChart(figures, `nyquist-${k + 1}`) }));
nyquists.forEach(({ card }) => card.classed("tall", true));

function draw() {
  for (const bode of bodes) {
    const dq = frame.value === "dq" && bode.dq;
    const curves = d3.merge(bode.of.map(dq || bode.sequences)).filter((curve) => curve.points.some((point) => point.z));
    const across = dq ? "frequency in the dq frame (Hz)" : "frequency (Hz)";
    bode.magnitude.draw({ title: bode.title, unit: bode.unit, across, curves, valueOf: size });
    bode.phase.draw({ title: `${bode.title}: phase`, unit: "degrees", across, curves, valueOf: degrees });
  }
  nyquists.forEach((chart) => chart.draw(chart.verdict));
}

window.addEventListener("resize", draw);
draw();
