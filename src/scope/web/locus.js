/* The voltage locus in three dimensions, coloured by time, with its planes and Clarke's. Dragging turns it. */
/* global FAINT, addFigure, drawLegend, withUnit */
/* exported locusChart */
"use strict";

const dot = (a, b) => a.reduce((sum, x, k) => sum + x * b[k], 0);
const combine = (a, x, b, y) => a.map((_, k) => a[k] * x + b[k] * y);
const unit = (a) => a.map((x) => x / (Math.hypot(...a) || 1));

/* R~ e R for the basis vector e, by the geometric product. `rotor` maps blade names to parts. */
function rotorAxis(rotor, phases, axis) {
  const bits = (mask) => mask.toString(2).replace(/0/g, "").length;
  const sign = (a, b) => {
    let swaps = 0;
    for (let rest = a >> 1; rest; rest >>= 1) {
      swaps += bits(rest & b);
    }
    return swaps % 2 ? -1 : 1;
  };
  const terms = Object.entries(rotor).map(([name, part]) => {
    const indices = name === "scalar" ? [] : name.split(name.includes("_") ? "_" : "");
    return { mask: indices.reduce((mask, k) => mask | (1 << (k - 1)), 0), part };
  });
  const out = new Array(phases).fill(0);
  for (const a of terms) {
    for (const b of terms) {
      const [left, mask] = [a.mask ^ (1 << axis), a.mask ^ (1 << axis) ^ b.mask];
      if (mask && !(mask & (mask - 1))) {
        out[Math.log2(mask)] += (bits(a.mask) === 2 ? -1 : 1) * sign(a.mask, 1 << axis) * sign(left, b.mask) * a.part * b.part;
      }
    }
  }
  return out;
}

/* Clarke's axes, and the direction in which the plane leans furthest out of them; with three phases, zero. */
function viewAxes(phases, plane) {
  const [alpha, beta] = [Math.cos, Math.sin].map((f) => unit(d3.range(phases).map((k) => f(2 * Math.PI * k / phases))));
  const outside = plane.map((v) => combine(combine(v, 1, alpha, -dot(v, alpha)), 1, beta, -dot(v, beta)));
  const angle = Math.atan2(2 * dot(outside[0], outside[1]), dot(outside[0], outside[0]) - dot(outside[1], outside[1])) / 2;
  const lean = unit(combine(outside[0], Math.cos(angle), outside[1], Math.sin(angle)));
  const zero = unit(alpha.map(() => 1));
  return [alpha, beta, phases === 3 ? zero : lean.map((x) => (lean[0] < 0 ? -x : x))];
}

const SHADES = 32;
// From dark to light, so that the order of time survives print in grey.
const shadeAt = d3.scale.linear().domain([0, 0.35, 0.7, 1]).range(["#3b0a62", "#2c6a9a", "#1fa27f", "#d9b300"]).clamp(true);

/* With as many decimals as tell the ends of the span apart. */
const timeText = (time, [from, to]) => time.toFixed(Math.max(0, Math.min(9, 1 - Math.floor(Math.log10(to - from || 1))))).replace(/^-/, "−");

function drawTimeBar(sheet, { span, timeUnit }) {
  const [left, y, step] = [sheet.width - 8 - 128, sheet.height - 26, 128 / SHADES];
  d3.range(SHADES).forEach((k) => sheet.svg.append("rect")
    .attr({ x: left + k * step, y, width: step + 0.3, height: 6, fill: shadeAt((k + 0.5) / SHADES) }));
  sheet.svg.append("text").attr({ x: left, y: y + 19, fill: FAINT }).text(timeText(span[0], span));
  sheet.svg.append("text").attr({ x: left + 128, y: y + 19, fill: FAINT, "text-anchor": "end" }).text(`${timeText(span[1], span)} ${timeUnit}`);
}

/*
 * draw() takes {phases, points, span, timeUnit, stretches, unit, dotted}: the samples as vectors, and
 * {from, to, rotor, tilt, moving, whole} for each stretch of time that has a plane of its own.
 */
function locusChart(parent, id) {
  let [azimuth, elevation, shown, turned] = [0.2, 0.3, null, false];
  const figure = addFigure(parent, id, () => draw(shown));
  figure.card.classed({ turnable: true, tall: true });
  figure.svg.call(d3.behavior.drag().on("drag", () => {
    turned = true;
    azimuth += d3.event.dx / 100;
    elevation = Math.max(-1.57, Math.min(1.57, elevation + d3.event.dy / 100));
    draw(shown);
  }));

  // Until the user turns it, the view is from the side, where the tilt shows best.
  function faceSide(steepest, axes) {
    const [slopeA, slopeB] = [0, 1].map((k) => d3.sum(steepest.plane, (v) => dot(v, axes[k]) * dot(v, axes[2])));
    const side = 0.25 - Math.atan2(slopeB, slopeA);
    if (!turned && steepest.tilt > 2 && Math.cos(side - azimuth) < 0.9) {
      azimuth = side;
    }
  }

  function draw(view) {
    if (!view) {
      return;
    }
    shown = view;
    const sheet = figure.begin("Voltage locus");
    const { phases: n, span } = view;
    const stretches = view.stretches.map((s) => ({
      tilt: s.tilt, plane: [0, 1].map((axis) => rotorAxis(s.rotor, n, axis)), wide: true,
      colour: shadeAt(((s.from + s.to) / 2 - span[0]) / (span[1] - span[0] || 1)),
      label: `${view.stretches.length === 1 && s.whole ? "its plane," : `${timeText(s.from, span)} to ${timeText(s.to, span)} ${view.timeUnit}:`} ` +
        `tilted ${s.tilt.toFixed(1)}°${s.moving ? " at the end" : ""}`,
    }));
    const steepest = stretches.reduce((a, b) => (b.tilt > a.tilt ? b : a));
    const axes = viewAxes(n, steepest.plane);
    faceSide(steepest, axes);
    const isWhole = (v) => v.every(Number.isFinite);
    const reach = d3.max(view.points.filter(isWhole), (v) => Math.hypot(...v)) || 1;
    const clarke = { label: "Clarke's plane", colour: FAINT, dash: "3,3", plane: axes };
    const top = drawLegend(sheet, [...stretches, clarke]);
    const size = Math.min(sheet.width / 2.75, (sheet.height - top - 28) / 2.4) / reach;
    const project = (v) => {
      const [a, b, up] = axes.map((axis) => size * dot(v, axis));
      const depth = a * Math.sin(azimuth) + b * Math.cos(azimuth);
      return [sheet.width / 2 + a * Math.cos(azimuth) - b * Math.sin(azimuth),
        (sheet.height + top - 24) / 2 - up * Math.cos(elevation) - depth * Math.sin(elevation)];
    };
    const path = (vectors, join) => `M${vectors.map((v) => project(v).map((c) => c.toFixed(1))).join(join)}`;
    for (const { plane: [p, s], colour, dash } of [clarke, ...stretches]) {
      const rim = d3.range(0, 2 * Math.PI, Math.PI / 24).map((a) => combine(p, 1.12 * reach * Math.cos(a), s, 1.12 * reach * Math.sin(a)));
      sheet.svg.append("path").attr({
        class: "plane", d: `${path(rim, "L")}Z`, fill: colour, "fill-opacity": dash ? 0 : 0.1,
        stroke: colour, "stroke-width": 0.7, "stroke-dasharray": dash,
      });
    }
    const arms = n === 3 ? ["v1", "v2", "v3"].map((name, k) => [name, d3.range(3).map((j) => +(j === k))])
      : ["α", "β", "out"].map((name, k) => [name, axes[k]]);
    for (const [name, direction] of arms) {
      const [x, y] = project(direction.map((c) => 1.27 * reach * c));
      sheet.svg.append("path").attr({ d: path([0, 1.18 * reach].map((r) => direction.map((c) => r * c)), "L"), stroke: FAINT });
      sheet.svg.append("text").attr({ x, y: y + 4, "text-anchor": "middle", "font-weight": "bold" }).text(name);
    }
    // A steady locus runs over itself, so the line narrows with time and leaves the earlier one showing.
    for (let k = 0; k < SHADES; k++) {
      const [first, last] = [k, k + 1].map((end) => Math.floor(end * view.points.length / SHADES));
      const piece = view.points.slice(first, last + 1).filter(isWhole);
      if (piece.length) {
        sheet.svg.append("path").attr({
          class: "trace", d: view.dotted ? `${path(piece, "h0M")}h0` : path(piece, "L"), fill: "none", stroke: shadeAt((k + 0.5) / SHADES),
          "stroke-width": 2.8 - 1.6 * k / SHADES, "stroke-linecap": "round", "stroke-linejoin": "round",
        });
      }
    }
    sheet.svg.append("text").attr({ x: 8, y: sheet.height - 7, fill: FAINT })
      .text(`axes ${withUnit(Number((1.18 * reach).toPrecision(3)), view.unit)}${sheet.printed ? " long" : "; drag to turn"}`);
    drawTimeBar(sheet, view);
  }
  return { draw };
}
