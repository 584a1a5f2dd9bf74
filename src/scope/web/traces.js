/* The chart of traces over time, with its cursor and its zoom. */
/* global GRID, INK, addFigure, drawAxes, drawLegend, drawMarks, prefixFor, shortNumber */
/* exported timeChart */
"use strict";

const NO_UNIT = /^(duty|change in part)$/;

/* A change of rate is no gap, so the step must dwarf both of its neighbours. */
function followsGap(t, k) {
  return t.length > 2 && t[k] - t[k - 1] > 10 * Math.max(t[k - 1] - t[k - 2] || 0, t[k + 1] - t[k] || 0);
}

/* Within each half pixel the path visits the lowest and the highest sample, so none is hidden. */
function tracePath(series, x, y) {
  const { t, first, last } = series;
  const parts = [];
  let run = null;
  let pen = "M";
  const flush = () => {
    for (const value of run.low === run.high ? [run.low] : run.rising ? [run.low, run.high] : [run.high, run.low]) {
      parts.push(`${pen}${run.x.toFixed(1)},${y(value).toFixed(1)}`);
      pen = "L";
    }
    run = null;
  };
  for (let k = first; k <= last; k++) {
    const [low, high, at] = [series.min[k], series.max[k], x(t[k])];
    const missing = !Number.isFinite(low) || !Number.isFinite(high);
    const broken = missing || followsGap(t, k);
    if (run && (broken || at - run.x >= 0.5)) {
      flush();
    }
    pen = broken ? "M" : pen;
    if (missing) {
      continue;
    }
    if (run) {
      run.rising = high > run.high || (low >= run.low && run.rising);
      run.low = Math.min(run.low, low);
      run.high = Math.max(run.high, high);
    } else {
      run = { x: at, low, high, rising: k === 0 || low >= series.min[k - 1] };
    }
  }
  if (run) {
    flush();
  }
  return parts.join("");
}

function valueRange(series, least) {
  let [low, high] = [Infinity, -Infinity];
  for (const each of series) {
    for (let k = each.first; k <= each.last; k++) {
      low = Number.isFinite(each.min[k]) ? Math.min(low, each.min[k]) : low;
      high = Number.isFinite(each.max[k]) ? Math.max(high, each.max[k]) : high;
    }
  }
  if (low > high) {
    return [0, 1];
  }
  const pad = Math.max(0.04 * (high - low), (least - high + low) / 2, 1e-12);
  return [low - pad, high + pad];
}

function drawCursor(layer, box, at, lines) {
  layer.append("line").attr({ x1: at, x2: at, y1: box.top, y2: box.bottom, stroke: INK, "stroke-dasharray": "2,2" });
  const rows = Math.max(2, Math.floor((box.bottom - box.top - 8) / 13));
  const column = Math.max(112, 6 * d3.max(lines, (line) => line.text.length) + 8);
  const width = column * Math.ceil(lines.length / rows);
  const left = at + 8 + width > box.right ? Math.max(box.left, at - 8 - width) : at + 8;
  const label = layer.append("g").attr({ class: "cursor", transform: `translate(${left},${box.top + 2})` });
  label.append("rect").attr({ width, height: 13 * Math.min(rows, lines.length) + 5, fill: "#fff", "fill-opacity": 0.9, stroke: GRID });
  lines.forEach((line, k) => label.append("text")
    .attr({ x: 4 + column * Math.floor(k / rows), y: 13 + 13 * (k % rows), fill: line.colour, "font-size": 10 }).text(line.text));
}

/* The value furthest from zero in the sample nearest to that time. */
function readingAt({ t, min, max }, time) {
  const after = Math.min(d3.bisectLeft(t, time), t.length - 1);
  const k = after > 0 && time - t[after - 1] < t[after] - time ? after - 1 : after;
  return { time: t[k], value: -min[k] > max[k] ? min[k] : max[k] };
}

/*
 * draw() takes {title, unit, t, span, timeLabel, series, cursor, marks, shade, least, log}. A series
 * has a label, a colour, min and max (the same array where nothing is reduced), and perhaps a dash
 * and times `t` of its own, and is `second` if it has the second of two units. `shade` is a span to highlight.
 * `hooks.cursor` gets the time under the pointer or null, and `hooks.zoom` a dragged span or null.
 */
function timeChart(parent, id, hooks = {}) {
  let last = null;
  const figure = addFigure(parent, id, () => last && draw(last.view));
  const x = d3.scale.linear();
  const pointer = () => x.invert(d3.mouse(figure.svg.node())[0]);
  let [held, pressed] = [null, null];
  figure.svg
    .on("mousemove", () => hooks.cursor && hooks.cursor(pointer()))
    .on("mouseleave", () => hooks.cursor && hooks.cursor(null))
    .on("mousedown", () => { pressed = pointer(); })
    .on("dblclick", () => hooks.zoom && hooks.zoom(null))
    .on("mouseup", () => {
      if (hooks.zoom && pressed !== null && Math.abs(x(pointer()) - x(pressed)) > 5) {
        hooks.zoom(d3.extent([pressed, pointer()]));
      }
      pressed = null;
    });

  // A live range is kept while it fits, so that the axis stands still.
  function steady([low, high]) {
    if (!held || low < held[0] || high > held[1] || high - low < 0.5 * (held[1] - held[0])) {
      held = d3.scale.linear().domain([low, high]).nice(10).domain();
    }
    return held;
  }

  function moveCursor(time) {
    const { view, series, box, overlay, shown } = last;
    overlay.selectAll("*").remove();
    if (time === null || time < view.span[0] || time > view.span[1] || !series.length) {
      return;
    }
    const at = readingAt(series[0], time).time;
    const unitOf = (s) => (NO_UNIT.test(view.unit) ? "" : shown.unit.split(", ")[s.second ? 1 : 0] || shown.unit);
    const reading = (s, { value }) => (Number.isFinite(value) ? `${shortNumber(value * shown.factor)} ${unitOf(s)}`.trim() : "none");
    const [, timeUnit = ""] = /\((\S+)\)$/.exec(view.timeLabel) || [];
    drawCursor(overlay, box, x(at), [{ text: `t = ${Number(at.toPrecision(7))} ${timeUnit}`, colour: INK }].concat(
      series.slice(0, 24).map((s) => ({ text: `${s.label} = ${reading(s, readingAt(s, at))}`, colour: s.colour }))));
  }

  function draw(view) {
    const sheet = figure.begin(view.title);
    const series = view.series.map((s) => ({ t: view.t, ...s })).filter((s) => s.t.length).map((s) => ({
      ...s, first: Math.max(d3.bisectLeft(s.t, view.span[0]) - 1, 0), last: Math.min(d3.bisectRight(s.t, view.span[1]), s.t.length - 1),
    }));
    const range = valueRange(series, view.least || 0);
    const y = view.log ? d3.scale.log().domain(view.log) : d3.scale.linear().domain(hooks.zoom ? range : steady(range));
    const top = drawLegend(sheet, view.legend || view.series);
    const { box, layer } = drawAxes(sheet, top, x.domain(view.span), y.clamp(true), view.timeLabel, view.unit);
    if (view.shade && !sheet.printed) {
      const [left, right] = view.shade.map(x);
      layer.append("rect").attr({ x: left, width: Math.max(right - left, 2), y: top, height: box.bottom - top, fill: "#e69f00", opacity: 0.2 });
    }
    for (const s of series) {
      layer.append("path").attr({
        class: "trace", d: tracePath(s, x, y), fill: "none", stroke: s.colour,
        "stroke-width": s.width || 1.2, "stroke-dasharray": s.dash, "stroke-linejoin": "round",
      });
    }
    drawMarks(layer, box, x, y, view.marks || []);
    const shown = view.log ? { factor: 1, unit: view.unit } : prefixFor(d3.max(y.domain(), Math.abs), view.unit);
    last = { view, series, box, overlay: layer.append("g"), shown };
    moveCursor(view.cursor === undefined || sheet.printed ? null : view.cursor);
  }
  return { draw, moveCursor, card: figure.card };
}
