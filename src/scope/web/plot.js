/* What all figures share, in SVG on d3. Everything is styled by attributes, so that an exported figure looks the same. */
/* global prefixFor, shortNumber, withUnit */
/* exported ALARM, addChoice, addExportChoice, addFigure, addTable, drawAxes, drawLegend, drawMarks, figureText, shortLabels, styleOf */
"use strict";

// Okabe and Ito's colours, which stay apart for colour-blind readers.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const INK = "#1c2430";
const FAINT = "#5d6877";
const ALARM = "#b33a00";
const GRID = "#e6e9ee";
const FONT = "DejaVu Sans, Helvetica, Arial, sans-serif";
const PIXELS_PER_MM = 11 / (8 * 25.4 / 72); // which makes the text of 11 pixels 8 points high in print

// Six darker ones from Paul Tol's, for the lines that are dashed too.
const MORE_COLOURS = ["#332288", "#882255", "#117733", "#999933", "#000000", "#888888"];
const LEGEND_LETTERS = 130; // which fill two rows
const LABEL_LETTERS = 22;

/* Twelve lines that can be told apart. */
const styleOf = (k) => ({ colour: [...PALETTE, ...MORE_COLOURS][k % 12], dash: k >= PALETTE.length ? "6,2" : null });

/* For a legend that would crowd the figure out: without the words that all share, and then numbered and cut short. */
function shortLabels(labels) {
  const fit = (list) => d3.sum(list, (label) => label.length + 5) <= LEGEND_LETTERS;
  const words = labels.map((label) => label.split(/[\s,=_/]+|(?<=\w)-|\.(?!\d)/));
  const own = words.map((list) => list.filter((word) => !words.every((other) => other.includes(word))).join(" "));
  if (fit(labels) || labels.length < 2) {
    return labels;
  }
  const told = new Set(own).size === own.length && own.every((label) => label && label.length <= LABEL_LETTERS);
  return told ? own : own.map((label, k) => `${k + 1}: ${label.length > LABEL_LETTERS - 4 ? `…${label.slice(5 - LABEL_LETTERS)}` : label}`);
}

/* A figure of merit, to a thousandth of its unit. */
const figureText = (value, unit) => withUnit(value, unit, unit === "ms" ? 1e-9 : 1);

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

/* `choices` are [value, text]. */
function addChoice(parent, id, label, choices, changed) {
  const select = parent.append("label").text(`${label} `).append("select").attr("id", id).on("change", changed);
  choices.forEach(([value, text]) => select.append("option").attr("value", value).text(text));
  return select.node();
}

function addExportChoice(parent) {
  addChoice(parent, "export-width", "Save figures",
    [[88, "one column wide (88 mm)"], [181, "two columns wide (181 mm)"], [0, "as they are shown"]], null);
}

/*
 * A card with an export button, for which `redraw` must draw it again. begin() empties it and gives
 * a sheet of its present size, or of the printed one, which leaves the title to the caption.
 */
function addFigure(parent, id, redraw) {
  const card = parent.append("figure").attr({ class: "card", id });
  const svg = card.append("svg").attr({ "font-family": FONT, "font-size": 11, fill: INK, role: "img" });
  let mm = 0;
  card.append("button").attr({ title: "Save this figure as SVG", "aria-label": `Save the figure ${id} as SVG` }).text("SVG").on("click", () => {
    mm = Number(document.getElementById("export-width").value);
    redraw();
    download(`${id}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(svg.node()));
    mm = 0;
    redraw();
  });
  function begin(title) {
    const width = mm ? mm * PIXELS_PER_MM : card.node().clientWidth;
    const height = mm ? (card.classed("tall") ? 88 : 55) * PIXELS_PER_MM : card.node().clientHeight;
    svg.attr({
      width: mm ? `${mm}mm` : width, height: mm ? `${Math.round(height / PIXELS_PER_MM)}mm` : height,
      viewBox: `0 0 ${width} ${height}`, "aria-label": title,
    }).selectAll("*").remove();
    svg.append("rect").attr({ width, height, fill: "#fff" });
    const heading = svg.append("text").attr({ x: 8, y: 16, "font-size": 12, "font-weight": "bold" }).text(mm ? "" : title);
    return { svg, width, height, printed: mm > 0, used: mm ? 8 : 24 + heading.node().getComputedTextLength() };
  }
  return { card, svg, begin };
}

/* Beside the title, wrapping as needed. Returns the y below it. */
function drawLegend(sheet, entries) {
  let [x, y] = [sheet.used, 16];
  for (const entry of entries) {
    const item = sheet.svg.append("g").attr("class", "legend");
    const stroke = entry.dots ? { "stroke-width": 4, "stroke-dasharray": "0,7", "stroke-linecap": "round" }
      : { "stroke-width": entry.wide ? 8 : 2, "stroke-dasharray": entry.dash };
    item.append("line").attr({ x2: 16, y1: -4, y2: -4, stroke: entry.colour, ...stroke });
    const width = 30 + item.append("text").attr("x", 20).text(entry.label).node().getComputedTextLength();
    if (x > 8 && x + width > sheet.width - (y === 16 && !sheet.printed ? 36 : 0)) {
      [x, y] = [8, y + 15];
    }
    item.attr("transform", `translate(${x},${y})`);
    x += width;
  }
  return y + 9;
}

/* Linear ticks are d3's. A logarithmic axis gets 1, 2 and 5 where it has room, else the decades. */
function makeAxis(scale, side, room, factor = 1) {
  const axis = d3.svg.axis().scale(scale).orient(side).outerTickSize(0).tickPadding(5);
  const [low, high] = scale.domain();
  const label = (x) => (Math.abs(x) < 1e-9 * (high - low) ? "0" : String(Number((x * factor).toPrecision(10))).replace(/^-/, "−"));
  if (!scale.base) {
    return axis.ticks(Math.max(3, room)).tickFormat(label);
  }
  const leads = 3 * Math.log10(high / low) <= room + 1 ? "125" : "1";
  return axis.tickValues(scale.ticks().filter((x) => leads.includes(x.toExponential(0)[0]))).tickFormat(shortNumber);
}

/*
 * Sets the scales' ranges, draws the axes, and returns a clipped layer in the sheet's coordinates.
 * A unit on the y axis gets its prefix. `xTicks` may name the whole numbers from 0.
 */
function drawAxes(sheet, top, x, y, xLabel, yUnit, xTicks) {
  const { factor, unit: yLabel } = y.base ? { factor: 1, unit: yUnit } : prefixFor(d3.max(y.domain(), Math.abs), yUnit);
  const box = { left: 56, right: sheet.width - 14, top, bottom: sheet.height - 32 };
  const [width, height] = [box.right - box.left, box.bottom - box.top];
  x.range([box.left, box.right]);
  y.range([box.bottom, box.top]);
  const across = makeAxis(x, "bottom", width / 70).innerTickSize(-height);
  if (xTicks) {
    across.tickValues(d3.range(0, xTicks.length, Math.ceil(xTicks.length * 7 * d3.max(xTicks, (text) => text.length + 1) / width)))
      .tickFormat((k) => xTicks[k]);
  }
  sheet.svg.append("g").attr({ class: "axis", transform: `translate(0,${box.bottom})` }).call(across);
  sheet.svg.append("g").attr({ class: "axis", transform: `translate(${box.left},0)` })
    .call(makeAxis(y, "left", height / 30, factor).innerTickSize(-width));
  sheet.svg.selectAll(".axis line").attr("stroke", GRID);
  sheet.svg.selectAll(".axis path").attr({ fill: "none", stroke: FAINT });
  sheet.svg.selectAll(".axis text").attr({ fill: FAINT, "font-size": 10 });
  sheet.svg.append("text").attr({ x: box.left + width / 2, y: sheet.height - 5, "text-anchor": "middle" }).text(xLabel);
  sheet.svg.append("text").attr({ transform: `translate(14,${top + height / 2}) rotate(-90)`, "text-anchor": "middle" })
    .text(yLabel);
  const layer = sheet.svg.append("svg").attr({ x: box.left, y: top, width, height, viewBox: `${box.left} ${top} ${width} ${height}` });
  return { box, layer };
}

/*
 * A mark has a label, and a `time` or a `value`. Commands, which have a `kind` other than trip, are
 * faint. A label that would cover another moves down, and is left out if there is no room.
 */
function drawMarks(layer, box, x, y, marks) {
  const taken = [];
  const isAlarm = (mark) => !mark.kind || mark.kind === "trip";
  for (const mark of marks.filter(isAlarm).concat(marks.filter((each) => !isAlarm(each)))) {
    const colour = isAlarm(mark) ? ALARM : FAINT;
    const ends = "time" in mark ? { x1: x(mark.time), x2: x(mark.time), y1: box.top, y2: box.bottom }
      : { x1: box.left, x2: box.right, y1: y(mark.value), y2: y(mark.value) };
    if (ends.x1 < box.left - 1 || ends.x1 > box.right + 1) {
      continue;
    }
    layer.append("line").attr(ends).attr({ class: "mark", stroke: colour, "stroke-dasharray": "5,3" });
    const text = layer.append("text").attr({ fill: colour, stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" }).text(mark.label);
    const width = text.node().getComputedTextLength() + 4;
    const left = ends.x1 + width > box.right ? Math.max(ends.x1 - width, box.left) : ends.x1 + 4;
    const top = d3.range(3).map((row) => Math.max(ends.y1 - 3, box.top + 10) + 12 * row)
      .find((at) => taken.every((o) => Math.abs(o.top - at) > 11 || o.left > left + width || left > o.left + o.width));
    if (top === undefined) {
      text.remove();
    } else {
      text.attr({ x: left, y: top });
      taken.push({ left, top, width });
    }
  }
}
