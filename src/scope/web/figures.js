/* Which columns make which figure, for the scope and the report alike. */
/* global FAINT, INK, PALETTE */
/* exported FIGURES, describeFigure, describeLocus */
"use strict";

const phaseName = (data, k) => (data.phases === 3 ? "abc"[k] : String(k + 1));

const phases = (data, prefix, label, style) => d3.range(data.phases).map((k) => ({
  column: `${prefix}${k + 1}`, label: label(phaseName(data, k)), colour: PALETTE[k % PALETTE.length],
  dash: k >= PALETTE.length ? "6,2" : null, ...style,
}));

const rotorColumns = (data) => Object.keys(data.columns).filter((name) => name.startsWith("rotor_"));

const PS = [{ column: "p", label: "p", colour: PALETTE[0] }, { column: "s", label: "s", colour: PALETTE[1] },
  { column: "residual", label: "residual", colour: INK }];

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
    const wanted = { colour: INK, dash: "3,3", width: 0.8 };
    return {
      title: "Currents", unit: data.ampere, series: measured.concat(phases(data, "ref", (name) => `i${name}*`, wanted)),
      legend: measured.concat(data.columns.ref1 ? { label: "references", ...wanted } : []), least: 1e-3,
    };
  },
  power: (data) => {
    const plain = data.volt === "V" && data.ampere === "A";
    return {
      title: "Power", unit: plain ? "kW, kvar" : `${data.volt} × ${data.ampere}`, scale: plain ? 1e-3 : 1, least: 1e-3,
      series: [{ column: "active", label: "P", colour: PALETTE[0] }, { column: "reactive", label: "Q", colour: PALETTE[1] },
        { column: "p_set", label: "P*", colour: INK, dash: "5,3" }, { column: "q_set", label: "Q*", colour: FAINT, dash: "2,2" }],
    };
  },
  // Of the many parts that more phases have, the largest.
  rotor: (data) => {
    const size = (name) => d3.max(data.columns[name].max, Math.abs);
    const largest = rotorColumns(data).sort((a, b) => size(b) - size(a)).slice(0, PALETTE.length);
    return {
      title: "Rotor", unit: "part of R", least: 0.1,
      series: rotorColumns(data).filter((name) => largest.includes(name)).map((column, k) => ({
        column, label: column === "rotor_scalar" ? "scalar" : column.replace("rotor_", "σ"), colour: PALETTE[k],
      })),
    };
  },
  tilt: () => ({ title: "Tilt from Clarke's plane", unit: "degrees", least: 1, series: [{ column: "tilt", label: "tilt", colour: INK }] }),
};

/* `data.columns` maps names to {min, max}. Gives the figure without the series that the data lacks. */
function describeFigure(name, data) {
  const figure = FIGURES[name](data);
  const scaled = (values) => (figure.scale ? values.map((x) => (x === null ? x : x * figure.scale)) : values);
  figure.series = figure.series.filter((s) => data.columns[s.column])
    .map((s) => ({ ...s, min: scaled(data.columns[s.column].min), max: scaled(data.columns[s.column].max) }));
  figure.legend = figure.series.length ? figure.legend : [];
  return figure;
}

/* The rows from `first` to `last`, with the plane of the row `chosen`. */
function describeLocus(data, first, last, chosen = last) {
  const at = (name) => (data.columns[name].min[chosen] + data.columns[name].max[chosen]) / 2;
  return {
    phases: data.phases, unit: data.volt, tilt: at("tilt"), dotted: data.stride > 4,
    points: d3.range(first, last + 1).map((row) => d3.range(data.phases).map((k) => data.columns[`v${k + 1}`].values[row])),
    rotor: Object.fromEntries(rotorColumns(data).map((name) => [name.slice("rotor_".length), at(name)])),
  };
}
