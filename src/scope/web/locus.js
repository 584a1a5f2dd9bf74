/* The voltage locus in three dimensions, with its plane and Clarke's. Dragging turns it. */
/* global FAINT, INK, PALETTE, addFigure, drawLegend, shortNumber */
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

/* draw() takes {points, rotor, tilt, unit, dotted}: the samples as vectors, and the last one's rotor. */
function locusChart(parent, id) {
  const figure = addFigure(parent, id);
  let [azimuth, elevation, shown, turned] = [0.2, 0.3, null, false];
  figure.card.classed({ turnable: true, tall: true });
  figure.svg.call(d3.behavior.drag().on("drag", () => {
    turned = true;
    azimuth += d3.event.dx / 100;
    elevation = Math.max(-1.57, Math.min(1.57, elevation + d3.event.dy / 100));
    draw(shown);
  }));

  function draw(view) {
    if (!view) {
      return;
    }
    shown = view;
    const sheet = figure.begin("Voltage locus");
    const points = view.points.filter((v) => v.every(Number.isFinite));
    const n = view.phases;
    const plane = [0, 1].map((axis) => rotorAxis(view.rotor, n, axis));
    const axes = viewAxes(n, plane);
    // Until the user turns it, the view is from the side, where the tilt shows best.
    const [slopeA, slopeB] = [0, 1].map((k) => d3.sum(plane, (v) => dot(v, axes[k]) * dot(v, axes[2])));
    const side = 0.25 - Math.atan2(slopeB, slopeA);
    if (!turned && view.tilt > 2 && Math.cos(side - azimuth) < 0.9) {
      azimuth = side;
    }
    const reach = d3.max(points, (v) => Math.hypot(...v)) || 1;
    const top = drawLegend(sheet, [
      { label: "locus", colour: INK }, { label: `its plane, tilted ${view.tilt.toFixed(1)}°`, colour: "#f0bf99", wide: true },
      { label: "Clarke's plane", colour: "#a9cde4", wide: true }]);
    const size = Math.min(sheet.width / 2.75, (sheet.height - top - 20) / 2.4) / reach;
    const project = (v) => {
      const [a, b, up] = axes.map((axis) => size * dot(v, axis));
      const depth = a * Math.sin(azimuth) + b * Math.cos(azimuth);
      return [sheet.width / 2 + a * Math.cos(azimuth) - b * Math.sin(azimuth),
        (sheet.height + top - 16) / 2 - up * Math.cos(elevation) - depth * Math.sin(elevation)];
    };
    const path = (vectors, join) => `M${vectors.map((v) => project(v).map((c) => c.toFixed(1))).join(join)}`;
    for (const [[p, s], colour] of [[axes, PALETTE[0]], [plane, PALETTE[1]]]) {
      const rim = d3.range(0, 2 * Math.PI, Math.PI / 24).map((a) => combine(p, 1.12 * reach * Math.cos(a), s, 1.12 * reach * Math.sin(a)));
      sheet.svg.append("path").attr({ class: "plane", d: `${path(rim, "L")}Z`, fill: colour, "fill-opacity": 0.16, stroke: colour });
    }
    const arms = n === 3 ? ["a", "b", "c"].map((name, k) => [name, d3.range(3).map((j) => +(j === k))])
      : ["α", "β", "out"].map((name, k) => [name, axes[k]]);
    for (const [name, direction] of arms) {
      const [x, y] = project(direction.map((c) => 1.27 * reach * c));
      sheet.svg.append("path").attr({ d: path([0, 1.18 * reach].map((r) => direction.map((c) => r * c)), "L"), stroke: FAINT });
      sheet.svg.append("text").attr({ x, y: y + 4, "text-anchor": "middle", "font-weight": "bold" }).text(name);
    }
    if (points.length) {
      sheet.svg.append("path").attr({
        class: "trace", d: view.dotted ? `${path(points, "h0M")}h0` : path(points, "L"), fill: "none", stroke: INK,
        "stroke-width": view.dotted ? 1.6 : 1.1, "stroke-opacity": 0.75, "stroke-linecap": "round", "stroke-linejoin": "round",
      });
    }
    sheet.svg.append("text").attr({ x: 8, y: sheet.height - 7, fill: FAINT })
      .text(`axes ${shortNumber(1.18 * reach)} ${view.unit} long; drag to turn`);
  }
  return { draw };
}
