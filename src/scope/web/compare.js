/* The page of `rotorctl report` for several runs, overlaid. */
/* global addChoice, addExportChoice, addTable, baseOf, completeExcerpt, excerptFor, figureText, powerUnit */
/* global shortLabels, spectrumChart, styleOf, timeChart */
"use strict";

const runs = JSON.parse(document.getElementById("data").textContent);
const body = d3.select("body");
runs.forEach((run) => [run, ...run.clips].forEach(completeExcerpt));
shortLabels(runs.map((run) => run.label)).forEach((short, k) => { runs[k].short = short; });

const mainEvent = (run) => (run.trip ? run.trip.onset_time : run.events.length ? run.events[0].from : null);

/* Each gives the time of a run that is drawn at zero. */
const ALIGNMENTS = {
  own: { text: "by their own times", label: "time (s)", zero: () => 0 },
  start: { text: "at their first samples", label: "time from the first sample (s)", zero: (run) => run.from },
  event: { text: "at their main events", label: "time from the main event (s)", zero: (run) => mainEvent(run) ?? run.from },
};

/* What a column is measured in. Runs in volts and in kilovolts are brought to one unit. */
function unitOf(run, column) {
  if (["P", "Q", "active", "p_set", "q_set"].includes(column)) {
    const { unit, scale = 1 } = powerUnit(run, /^q/i.test(column) ? "var" : "W");
    return { unit, factor: scale };
  }
  if (/^(i|ref)/.test(column)) {
    return baseOf(run.ampere);
  }
  return /^(duty|rotor|lock|tilt)/.test(column) ? { unit: column === "tilt" ? "degrees" : "", factor: 1 } : baseOf(run.volt);
}

/* At each time, the lowest or the highest of the phases' rms values. */
function extremePhase(run, prefix, part) {
  const phases = d3.range(run.phases).map((k) => run.means[`${prefix}${k + 1}`]);
  const values = phases[0] && run.means.t.values.map((_, row) => d3[part](phases, (phase) => phase[part][row]) ?? null);
  return values && { min: values, max: values };
}

const MEANS = {
  "rms-voltages": { title: "Lowest rms voltage", column: "v1", of: (run) => extremePhase(run, "v", "min") },
  "rms-currents": { title: "Highest rms current", column: "i1", of: (run) => extremePhase(run, "i", "max") },
  "active-power": { title: "Active power", column: "P", of: (run) => run.means.P },
  "reactive-power": { title: "Reactive power", column: "Q", of: (run) => run.means.Q },
};

function addFigureTable() {
  const isShown = (f) => f.stage === "window" || (f.event === 1 && (f.stage === "during" || f.unit === "ms"));
  const names = [...new Set(runs.flatMap((run) => run.figures.filter((f) => !f.stage || isShown(f)).map((f) => f.name)))];
  const row = (name) => {
    const found = runs.map((run) => run.figures.find((f) => f.name === name));
    return [found.find(Boolean).label, ...found.map((f) => (f ? figureText(f.value, f.unit) : ""))];
  };
  addTable(body, "Figures of merit", [["", ...runs.map((run) => run.short)], ...names.map(row)], { numbers: true, head: true });
  const tables = body.append("div").attr("class", "tables");
  runs.forEach((run) => addTable(tables, run.short === run.label ? run.label : `${run.short} (${run.label})`, run.facts));
}

document.title = `${runs.length} runs – rotord report`;
const titles = [...new Set(runs.map((run) => (run.simulated ? run.title : run.label)))];
body.append("h1").text(titles.length > 4 ? `${titles[0]} and ${runs.length - 1} more` : titles.join(", "));
runs.filter((run) => run.trip).forEach((run) => body.append("p").attr("class", "alarm").text(`${run.label} tripped: ${run.trip.text}`));

let span = null;
const show = (chosen) => {
  span = chosen;
  draw();
};
const nav = body.append("nav");
const alignment = addChoice(nav, "align", "Align the runs", Object.entries(ALIGNMENTS).map(([name, { text }]) => [name, text]), () => show(null));
const signals = Object.keys(runs[0].columns).filter((name) => name !== "t" && runs.every((run) => run.columns[name]));
const signal = addChoice(nav, "signal", "Waveform", signals.map((name) => [name, name]), draw);
addExportChoice(nav);
body.append("p").attr("class", "note").text("Drag across any figure to choose the waveform's window, and double-click to return.");
const sameClock = runs.every((run) => run.from === runs[0].from);
alignment.value = sameClock ? "own" : runs.every((run) => mainEvent(run) !== null) ? "event" : "start";
signal.value = signals.includes("i1") ? "i1" : "v1";

const grid = body.append("div").attr("class", "pair").classed("crowded", runs.length > 6);
const means = Object.entries(MEANS).filter(([, mean]) => runs.some(mean.of))
  .map(([id, mean]) => ({ ...mean, ...timeChart(grid, id, { zoom: show }) }));
const waveform = timeChart(grid, "waveform", { zoom: show });
const harmonics = runs.some((run) => run.spectrum && run.spectrum.current_pct) ? "current" : "voltage";
const spectra = runs.map((run, k) => ({ label: run.short, ...styleOf(k), percent: run.spectrum && run.spectrum[`${harmonics}_pct`] }))
  .filter((set) => set.percent && set.percent.length > 1);
const spectrum = spectra.length && spectrumChart(grid, "spectrum");
addFigureTable();

/* `pick` gives a run's times and its {min, max}, which may be missing. */
function overlay(column, pick) {
  const { zero, label } = ALIGNMENTS[alignment.value];
  const series = runs.flatMap((run, k) => {
    const [t, values] = pick(run, zero(run));
    const scaled = (part) => values[part].map((x) => (x === null ? x : x * unitOf(run, column).factor));
    return values ? [{ label: run.short, ...styleOf(k), t: t.map((time) => time - zero(run)), min: scaled("min"), max: scaled("max") }] : [];
  });
  const marks = runs.flatMap((run) => run.marks.map((mark) => ({ ...mark, time: mark.time - zero(run), label: `${run.short}: ${mark.label}` })));
  return { series, marks, timeLabel: label, unit: [...new Set(runs.map((run) => unitOf(run, column).unit))].join(" or ") };
}

function draw() {
  const { zero } = ALIGNMENTS[alignment.value];
  const whole = [d3.min(runs, (run) => run.from - zero(run)), d3.max(runs, (run) => run.to - zero(run)) + 1e-9];
  const leader = runs.find((run) => run.trip) || runs[0];
  const shown = span || (leader.views.length ? [leader.views[0].from, leader.views[0].to].map((time) => time - zero(leader)) : whole);
  for (const mean of means) {
    mean.draw({ ...overlay(mean.column, (run) => [run.means.t.values, mean.of(run)]), title: mean.title, span: whole, shade: shown });
  }
  const samples = overlay(signal.value, (run, shift) => {
    const { columns } = excerptFor(run, shown.map((time) => time + shift));
    return [columns.t.values, columns[signal.value]];
  });
  waveform.draw({ ...samples, title: signal.value, span: shown });
  if (spectrum) {
    spectrum.draw(`Spectrum of the ${harmonics}`, spectra);
  }
}

window.addEventListener("resize", draw);
draw();
