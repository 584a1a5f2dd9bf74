/* Charts in SVG, on d3. Everything is styled by attributes, so that an exported figure looks the same. */
/* exported PALETTE, addTable, download, histogramChart, laneChart, timeChart */
"use strict";

// Okabe and Ito's colours, which stay apart for colour-blind readers.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const INK = "#1c2430";
const FAINT = "#5d6877";
const GRID = "#e6e9ee";
const FONT = "DejaVu Sans, Helvetica, Arial, sans-serif";

function download(name, type, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 1000);
}

/* Rows of text; the first cell of each, and with `head` the first row, are headings. */
function addTable(parent, title, rows, { numbers = false, head = false } = {}) {
  const card = parent.append("section").attr("class", "card text");
  card.append("h2").text(title);
  const table = card.append("table").classed("numbers", numbers);
  rows.forEach((cells, r) => {
    const row = table.append("tr");
    cells.forEach((cell, c) => row.append(c === 0 || (head && r === 0) ? "th" : "td").text(cell));
  });
  return table;
}

/* A card with an export button. begin() empties it and gives a sheet of its present size. */
function addFigure(parent, id) {
  const card = parent.append("figure").attr({ class: "card", id });
  const svg = card.append("svg").attr({ "font-family": FONT, "font-size": 11, fill: INK, role: "img" });
  card.append("button").attr("title", "Save this figure as SVG").text("SVG").on("click", () =>
    download(`${id}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(svg.node())));
  function begin(title) {
    const { clientWidth: width, clientHeight: height } = card.node();
    svg.attr({ width, height, viewBox: `0 0 ${width} ${height}`, "aria-label": title }).selectAll("*").remove();
    svg.append("rect").attr({ width, height, fill: "#fff" });
    const heading = svg.append("text").attr({ x: 8, y: 16, "font-size": 12, "font-weight": "bold" }).text(title);
    return { svg, width, height, used: 24 + heading.node().getComputedTextLength() };
  }
  return { card, svg, begin };
}

/* Beside the title, wrapping as needed. Returns the y below it. */
function drawLegend(sheet, entries) {
  let [x, y] = [sheet.used, 16];
  for (const entry of entries) {
    const item = sheet.svg.append("g").attr("class", "legend");
    item.append("line").attr({
      x2: 16, y1: -4, y2: -4, stroke: entry.colour, "stroke-width": entry.wide ? 8 : 2, "stroke-dasharray": entry.dash,
    });
    const width = 30 + item.append("text").attr("x", 20).text(entry.label).node().getComputedTextLength();
    if (x + width > sheet.width - (y === 16 ? 36 : 0)) {
      [x, y] = [8, y + 15];
    }
    item.attr("transform", `translate(${x},${y})`);
    x += width;
  }
  return y + 9;
}

function shortNumber(x) {
  const size = Math.abs(x);
  const text = size !== 0 && (size >= 1e7 || size < 1e-4) ? x.toExponential(2) : String(Number(x.toPrecision(4)));
  return text.replace(/^-/, "−");
}

/* Linear ticks are d3's. A logarithmic axis gets 1, 2 and 5 where it has room, else the decades. */
function makeAxis(scale, side, room) {
  const axis = d3.svg.axis().scale(scale).orient(side).outerTickSize(0).tickPadding(5);
  const [low, high] = scale.domain();
  const label = (x) => (Math.abs(x) < 1e-9 * (high - low) ? "0" : String(Number(x.toPrecision(10))).replace(/^-/, "−"));
  if (!scale.base) {
    return axis.ticks(Math.max(3, room)).tickFormat(label);
  }
  const leads = 3 * Math.log10(high / low) <= room + 1 ? "125" : "1";
  return axis.tickValues(scale.ticks().filter((x) => leads.includes(x.toExponential(0)[0]))).tickFormat(shortNumber);
}

/* Sets the scales' ranges, draws the axes, and returns a clipped layer in the sheet's coordinates. */
function drawAxes(sheet, top, x, y, xLabel, yLabel) {
  const box = { left: 60, right: sheet.width - 14, top, bottom: sheet.height - 32 };
  const [width, height] = [box.right - box.left, box.bottom - box.top];
  x.range([box.left, box.right]);
  y.range([box.bottom, box.top]);
  sheet.svg.append("g").attr({ class: "axis", transform: `translate(0,${box.bottom})` })
    .call(makeAxis(x, "bottom", width / 70).innerTickSize(-height));
  sheet.svg.append("g").attr({ class: "axis", transform: `translate(${box.left},0)` })
    .call(makeAxis(y, "left", height / 30).innerTickSize(-width));
  sheet.svg.selectAll(".axis line").attr("stroke", GRID);
  sheet.svg.selectAll(".axis path").attr({ fill: "none", stroke: FAINT });
  sheet.svg.selectAll(".axis text").attr({ fill: FAINT, "font-size": 10 });
  sheet.svg.append("text").attr({ x: box.left + width / 2, y: sheet.height - 5, "text-anchor": "middle" }).text(xLabel);
  sheet.svg.append("text").attr({ transform: `translate(14,${top + height / 2}) rotate(-90)`, "text-anchor": "middle" })
    .text(yLabel);
  const layer = sheet.svg.append("svg").attr({ x: box.left, y: top, width, height, viewBox: `${box.left} ${top} ${width} ${height}` });
  return { box, layer };
}

/* Within each half pixel the path visits the lowest and the highest sample, so none is hidden. */
function tracePath(t, series, first, last, x, y) {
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
    if (run && (missing || at - run.x >= 0.5)) {
      flush();
    }
    if (missing) {
      pen = "M";
    } else if (run) {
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

function valueRange(series, first, last, least) {
  let [low, high] = [Infinity, -Infinity];
  for (const each of series) {
    for (let k = first; k <= last; k++) {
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
  const width = 112 * Math.ceil(lines.length / rows);
  const left = at + 8 + width > box.right ? Math.max(box.left, at - 8 - width) : at + 8;
  const label = layer.append("g").attr({ class: "cursor", transform: `translate(${left},${box.top + 2})` });
  label.append("rect").attr({ width, height: 13 * Math.min(rows, lines.length) + 5, fill: "#fff", "fill-opacity": 0.9, stroke: GRID });
  lines.forEach((line, k) => label.append("text")
    .attr({ x: 4 + 112 * Math.floor(k / rows), y: 13 + 13 * (k % rows), fill: line.colour, "font-size": 10 }).text(line.text));
}

/*
 * draw() takes {title, unit, t, span, timeLabel, series, cursor, marks, least, log}. A series has
 * a label, a colour, min and max (the same array where nothing is reduced), and perhaps a dash.
 * `hooks.cursor` gets the time under the pointer or null, and `hooks.zoom` a dragged span or null.
 */
function timeChart(parent, id, hooks = {}) {
  const figure = addFigure(parent, id);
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

  let last = null;
  function moveCursor(time) {
    const { view, box, overlay } = last;
    overlay.selectAll("*").remove();
    if (time === null || time < view.span[0] || time > view.span[1] || !view.t.length) {
      return;
    }
    const after = Math.min(d3.bisectLeft(view.t, time), view.t.length - 1);
    const k = after > 0 && time - view.t[after - 1] < view.t[after] - time ? after - 1 : after;
    const reading = (s) => (Number.isFinite(s.max[k]) ? shortNumber(-s.min[k] > s.max[k] ? s.min[k] : s.max[k]) : "none");
    drawCursor(overlay, box, x(view.t[k]), [{ text: `t = ${Number(view.t[k].toPrecision(7))}`, colour: INK }].concat(
      view.series.slice(0, 24).map((s) => ({ text: `${s.label} = ${reading(s)}`, colour: s.colour }))));
  }

  function draw(view) {
    const sheet = figure.begin(view.title);
    const first = Math.max(d3.bisectLeft(view.t, view.span[0]) - 1, 0);
    const end = Math.min(d3.bisectRight(view.t, view.span[1]), view.t.length - 1);
    const range = valueRange(view.series, first, end, view.least || 0);
    const y = view.log ? d3.scale.log().domain(view.log) : d3.scale.linear().domain(hooks.zoom ? range : steady(range));
    const top = drawLegend(sheet, view.legend || view.series);
    const { box, layer } = drawAxes(sheet, top, x.domain(view.span), y.clamp(true), view.timeLabel, view.unit);
    for (const s of view.series) {
      layer.append("path").attr({
        class: "trace", d: tracePath(view.t, s, first, end, x, y), fill: "none", stroke: s.colour,
        "stroke-width": s.width || 1.2, "stroke-dasharray": s.dash, "stroke-linejoin": "round",
      });
    }
    for (const mark of view.marks || []) {
      const ends = "time" in mark ? { x1: x(mark.time), x2: x(mark.time), y1: box.top, y2: box.bottom }
        : { x1: box.left, x2: box.right, y1: y(mark.value), y2: y(mark.value) };
      layer.append("line").attr(ends).attr({ stroke: "#b33a00", "stroke-dasharray": "5,3" });
      layer.append("text").attr({ x: ends.x1 + 4, y: Math.max(ends.y1 - 3, box.top + 10), fill: "#b33a00", stroke: "#fff",
        "stroke-width": 3, "paint-order": "stroke" }).text(mark.label);
    }
    last = { view, box, overlay: layer.append("g") };
    moveCursor(view.cursor === undefined ? null : view.cursor);
  }
  return { draw, moveCursor, card: figure.card };
}

/* draw() takes a list of {label, bins}, each bin [from, to, count] in microseconds, and the deadline. */
function histogramChart(parent, id) {
  const figure = addFigure(parent, id);
  function draw(sets, deadline) {
    const sheet = figure.begin("Latency");
    const bins = d3.merge(sets.map((set) => set.bins));
    const x = d3.scale.log().clamp(true).domain([
      0.8 * Math.max(0.1, d3.min(bins, (b) => b[0]) || 1), 1.3 * Math.max(deadline, d3.max(bins, (b) => b[1]) || 1)]);
    const y = d3.scale.log().domain([0.5, Math.max(10, 1.5 * (d3.max(bins, (b) => b[2]) || 1))]);
    const top = drawLegend(sheet, sets.filter((set) => set.label).map((set, k) => ({ label: set.label, colour: PALETTE[k], wide: true }))
      .concat({ label: "deadline", colour: "#b33a00", dash: "5,3" }));
    const { box, layer } = drawAxes(sheet, top, x, y, "arrival to answer (µs)", "cycles");
    sets.forEach((set, k) => set.bins.forEach(([from, to, count]) => layer.append("rect").attr({
      class: "bar", x: x(from), width: Math.max(x(to) - x(from) - 0.3, 1), y: y(count), height: box.bottom - y(count),
      fill: PALETTE[k], "fill-opacity": sets.length > 1 ? 0.6 : 1,
    })));
    layer.append("line").attr({ x1: x(deadline), x2: x(deadline), y1: box.top, y2: box.bottom, stroke: "#b33a00", "stroke-dasharray": "5,3" });
  }
  return { draw, card: figure.card };
}

/* draw() takes {title, timeLabel, span, lanes}. A lane has a label, a colour, and spans as [from, to]. */
function laneChart(parent, id) {
  const figure = addFigure(parent, id);
  function draw({ title, timeLabel, span, lanes }) {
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
  }
  return { draw };
}
