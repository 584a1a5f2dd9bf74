/* Which columns make which figure, for the scope and the report alike. */
/* global FAINT, INK, PALETTE, baseOf, styleOf */
/* exported FIGURES, OVERVIEWS, completeExcerpt, describeFigure, describeLocus, excerptFor, lawColumns, powerUnit */
"use strict";

const phases = (data, prefix, label, style) => d3.range(data.phases).map((k) => ({
  column: `${prefix}${k + 1}`, label: label(k + 1), ...styleOf(k), ...style,
}));

const middle = (column, row) => (column.min[row] + column.max[row]) / 2;

const rotorColumns = (data) => Object.keys(data.columns).filter((name) => name.startsWith("rotor_"));

const forms = ({ columns }) => columns.internal_frequency && d3.max(columns.internal_frequency.max) > 0;

const lawColumns = (data) => Object.keys(data.columns).filter((name) => name.startsWith("law_") || (name.startsWith("internal_") && forms(data)));

// Each with its unit, and the least span of its axis.
const INTERNAL = { internal_frequency: ["Hz", 0.1], internal_voltage: ["V", 2], internal_angle: ["degrees", 2] };

const PS = [{ column: "p", label: "p", colour: PALETTE[0] }, { column: "s", label: "s", colour: PALETTE[1] },
  { column: "residual", label: "residual", colour: INK }];

const WANTED = { colour: INK, dash: "3,3", width: 0.8 };

/* The unit of a product of the data's volts and amperes, and the scale that brings it there. */
function powerUnit(data, unit) {
  const [volt, ampere] = [baseOf(data.volt), baseOf(data.ampere)];
  return volt.unit === "V" && ampere.unit === "A" ? { unit, scale: volt.factor * ampere.factor } : { unit: `${data.volt} × ${data.ampere}` };
}

/* A part moves by hundredths around a value near one, so each is drawn less its value at the start. */
function rotorFigure(data, first) {
  const moved = (name) => d3.max(data.columns[name].max) - d3.min(data.columns[name].min);
  const shown = rotorColumns(data).sort((a, b) => moved(b) - moved(a)).slice(0, PALETTE.length);
  const start = Math.max(data.columns.lock.min.indexOf(1, first), first);
  return {
    title: "Rotor", unit: "change in part", least: 0.005,
    series: rotorColumns(data).filter((name) => shown.includes(name)).map((column, k) => {
      const base = Number(middle(data.columns[column], start).toFixed(3)) || 0;
      const name = column === "rotor_scalar" ? "scalar" : column.replace("rotor_", "σ");
      return { column, base, label: base ? `${name} ${base > 0 ? "−" : "+"} ${Math.abs(base).toFixed(3)}` : name, colour: PALETTE[k] };
    }),
  };
}

/* A series is a `column` of the samples, or with `mean` one of the means over a cycle. */
const FIGURES = {
  voltages: (data) => ({ title: "Phase voltages", unit: data.volt, series: phases(data, "v", (name) => `v${name}`) }),
  ps: (data) => ({ title: "ps frame", unit: data.volt, series: PS }),
  clarke: (data) => ({
    title: "Clarke frame", unit: data.volt,
    series: [{ column: "alpha", label: "α", colour: PALETTE[0] }, { column: "beta", label: "β", colour: PALETTE[1] },
      { column: "zero", label: "zero", colour: INK }],
  }),
  currents: (data) => {
    const measured = phases(data, "i", (name) => `i${name}`);
    return {
      title: "Currents", unit: data.ampere, series: measured.concat(phases(data, "ref", (name) => `i${name}*`, WANTED)),
      legend: measured.concat(data.columns.ref1 ? { label: "references", ...WANTED } : []), least: 1e-3,
    };
  },
  "ps-currents": (data) => {
    const measured = [{ column: "ip", label: "ip", colour: PALETTE[0] }, { column: "is", label: "is", colour: PALETTE[1] }];
    return {
      title: "ps currents", unit: data.ampere, least: 1e-3,
      series: measured.concat({ column: "ip_ref", label: "ip*", ...WANTED }, { column: "is_ref", label: "is*", ...WANTED }),
      legend: measured.concat(data.columns.ip_ref ? { label: "references", ...WANTED } : []),
    };
  },
  power: (data) => ({
    title: "Power", ...powerUnit(data, "W, var"), least: 1e-3,
    series: [{ column: "active", label: "v·i", colour: PALETTE[5], width: 0.9 },
      { column: "reactive", label: "v∧i", colour: PALETTE[4], width: 0.9, second: true },
      { column: "P", mean: true, label: "P", colour: PALETTE[0], width: 1.8 },
      { column: "Q", mean: true, label: "Q", colour: PALETTE[1], width: 1.8, second: true },
      { column: "p_set", label: "P*", colour: INK, dash: "5,3" },
      { column: "q_set", label: "Q*", colour: FAINT, dash: "2,2", second: true }],
  }),
  duties: (data) => ({ title: "Duties", unit: "duty", least: 0.1, series: phases(data, "duty", (name) => `duty${name}`) }),
  dc: (data) => ({
    title: "DC voltage", unit: "V", least: 10,
    series: [{ column: "vdc", label: "vdc", colour: PALETTE[0] }].concat(
      data.columns.vdc_set && d3.min(data.columns.vdc_set.min) > 0 ? { column: "vdc_set", label: "target", ...WANTED } : []),
  }),
  rotor: rotorFigure,
  tilt: () => ({ title: "Tilt from Clarke's plane", unit: "degrees", least: 1, series: [{ column: "tilt", label: "tilt", colour: INK }] }),
};

/* A law's other outputs have unlike sizes, so each has a figure, which is named as its column. */
function lawFigure(column, data) {
  if (INTERNAL[column]) {
    const [[unit, least], label] = [INTERNAL[column], column.slice("internal_".length)];
    return { title: `Internal ${label}`, unit, least, series: [{ column, label, colour: PALETTE[0] }] };
  }
  const { unit } = (data.law_columns || []).find(({ name }) => name === column) || {};
  const label = column.slice("law_".length);
  return { title: `The law's ${label}`, unit: unit || label, least: 1e-6, series: [{ column, label, colour: PALETTE[0] }] };
}

const OVERVIEWS = {
  "rms-voltages": (data) => ({
    title: "RMS voltages", unit: data.volt, series: phases(data, "v", (name) => `V${name}`, { mean: true }), least: d3.max(data.means.v1.max) / 20,
  }),
  "rms-currents": (data) => ({ title: "RMS currents", unit: data.ampere, series: phases(data, "i", (name) => `I${name}`, { mean: true }) }),
};

/* Gives each column of a report's excerpt its min and max, even where nothing is reduced. */
function completeExcerpt(excerpt) {
  for (const column of [...Object.values(excerpt.columns), ...Object.values(excerpt.means)]) {
    column.min = column.min || column.values;
    column.max = column.max || column.values;
  }
}

/* The run, with the samples of a clip if one covers the span. */
function excerptFor(run, [from, to]) {
  const slack = (to - from) / 50;
  return { ...run, ...run.clips.find(({ columns: { t } }) => t.values[0] <= from + slack && t.values[t.values.length - 1] >= to - slack) };
}

/* `data.columns` maps names to {min, max}. Gives the figure, from the row `first`, without the series that the data lacks. */
function describeFigure(name, data, first = 0) {
  const describe = FIGURES[name] || OVERVIEWS[name];
  const figure = describe ? describe(data, first) : lawFigure(name, data);
  const table = (s) => (s.mean ? data.means || {} : data.columns);
  const shown = (s, part) => {
    const values = table(s)[s.column][part];
    return figure.scale || s.base ? values.map((x) => (x === null ? x : x * (figure.scale || 1) - (s.base || 0))) : values;
  };
  figure.series = figure.series.filter((s) => table(s)[s.column])
    .map((s) => ({ ...s, min: shown(s, "min"), max: shown(s, "max"), ...(s.mean && { t: data.means.t.values }) }));
  figure.legend = figure.series.length ? figure.legend : [];
  return figure;
}

const SAME_PLANE = 0.01; // between rotors, which is about a degree between their planes
const MOST_STRETCHES = 4;
const UNNAMED_SHARE = 0.2; // of the window, which may go without a plane of its own

/* The longest stretches of rows in which the plane stands still for most of a cycle; or else the last row. */
function steadyStretches(data, first, last) {
  const [t, parts] = [data.columns.t.values, rotorColumns(data).map((name) => data.columns[name])];
  const isNear = (a, b) => Math.hypot(...parts.map((part) => middle(part, a) - middle(part, b))) < SAME_PLANE;
  const found = [];
  for (let [from, to] = [first, first]; from <= last; from = ++to) {
    while (to < last && isNear(from, to + 1)) {
      to++;
    }
    // The last of a plane's approach is a part of its stretch.
    const before = found[found.length - 1];
    if (before && before.to === from - 1 && isNear(before.row, to)) {
      before.to = to;
    } else if ((t[to] - t[from]) * data.frequency > 0.75) {
      found.push({ from, to, row: (from + to) >> 1 });
    }
  }
  const longest = found.sort((a, b) => b.to - b.from - a.to + a.from).slice(0, MOST_STRETCHES).sort((a, b) => a.from - b.from);
  // A plane that is still on its way when the window ends is named by where it has got to.
  const named = longest.map((s) => ({ ...s, row: (s.from + s.to) >> 1 }));
  const end = named.length ? named[named.length - 1].to + 1 : first;
  return last - end >= UNNAMED_SHARE * (last - first) || !named.length ? [...named, { from: end, to: last, row: last, moving: true }] : named;
}

/* The rows from `first` to `last`, at the times `t`, which are in `timeUnit`. */
function describeLocus(data, first, last, t = data.columns.t.values, timeUnit = "s") {
  const rows = d3.range(first, last + 1);
  return {
    phases: data.phases, unit: data.volt, dotted: data.stride > 4, span: [t[first], t[last]], timeUnit,
    points: rows.map((row) => d3.range(data.phases).map((k) => data.columns[`v${k + 1}`].values[row])),
    stretches: steadyStretches(data, first, last).map(({ from, to, row, moving }) => {
      const at = (name) => middle(data.columns[name], row);
      const rotor = Object.fromEntries(rotorColumns(data).map((name) => [name.slice("rotor_".length), at(name)]));
      return { from: t[from], to: t[to], tilt: at("tilt"), rotor, moving, whole: to - from >= (1 - UNNAMED_SHARE) * (last - first) };
    }),
  };
}
