/* The operator's panel of `rotorctl scope --operate`. The secret comes in the address, after the #. */
/* exported operatorPanel */
/* global withUnit */
"use strict";

// Only some experiments have these. Each has its label and its unit.
const OPTIONAL = { dc_voltage: ["DC", "V"], voltage: ["V", "V"], frequency: ["f", "Hz"] };
const SET_POINTS = ["p", "q", ...Object.keys(OPTIONAL)];

function setPointText(point) {
  const others = Object.entries(OPTIONAL).filter(([name]) => point[name] !== null);
  return [`P ${withUnit(point.p, "W", 1e3, 7)}`, `Q ${withUnit(point.q, "var", 1e3, 7)}`,
    ...others.map(([name, [label, unit]]) => `${label} ${withUnit(point[name], unit, 1, 7)}`)].join(", ");
}

/* What a reply says has happened. */
function outcomeText(command, reply) {
  const outcome = command === "set" ? setPointText(reply.set_point)
    : command === "record" ? reply.recording.text : reply.stopping ? "ramping down" : reply.state;
  return [`${command}: ${outcome}`, ...(reply.warnings || [])].join("; ");
}

/* Returns what to call with each status, or with null while none is known. `acted` is called after each command. */
function operatorPanel(acted) {
  const part = (id) => document.getElementById(id);
  const field = (name) => part(`set-${name}`);
  const secret = () => location.hash.slice(1);
  let status = null;

  function say(text, failed) {
    part("answer").textContent = text && `${new Date().toLocaleTimeString()} ${text}`;
    part("answer").className = failed ? "refused" : "note";
  }

  /* Returns the reply, or null once it has said why there is none. */
  async function ask(request) {
    try {
      const response = await fetch("command", {
        method: "POST", headers: { "X-Rotord-Secret": secret() }, body: JSON.stringify(request), signal: AbortSignal.timeout(30000),
      });
      if (response.ok) {
        return await response.json();
      }
      say(`${request.command} ${response.status === 409 ? "failed" : "refused"}: ${(await response.text()).trim()}`, true);
    } catch (error) {
      say(`${request.command} got no answer, and may not have been carried out (${error.message})`, true);
    }
    return null;
  }

  async function send(request) {
    const reply = await ask(request);
    if (reply) {
      say(outcomeText(request.command, reply), false);
      acted(request.command);
    }
    return reply;
  }

  // A field shows the value in force until something is typed over it.
  function showParameters() {
    const parameters = status && status.law ? status.law.parameters.filter((each) => each.tunable) : [];
    const labels = d3.select("#parameters").selectAll("label").data(parameters, ({ name, unit }) => `${name} ${unit}`);
    labels.exit().remove();
    labels.enter().append("label").each(function ({ name, unit }) {
      this.append(`${name} `, Object.assign(document.createElement("input"), { className: "number", name }), ` ${unit}`);
    });
    labels.select("input")
      .attr("placeholder", ({ value }) => (value === null ? "" : Number(value.toPrecision(7))))
      .attr("title", ({ min, max }) => `from ${min === null ? "any" : min} to ${max === null ? "any" : max}`);
  }

  const parameterFields = () => [...part("parameters").querySelectorAll("input")];

  /* Returns whether they were taken. */
  async function setParameters(inputs) {
    const parameters = inputs.map((input) => ({ name: input.name, unit: d3.select(input).datum().unit, text: input.value.trim() }));
    const reply = await ask({ command: "set", parameters });
    if (reply) {
      say(`set: ${parameters.map(({ name, text }) => `${name} ${text}`).join(", ")}`, false);
      inputs.forEach((input) => (input.value = ""));
    }
    return reply !== null;
  }

  // The scope reads the text. A field that is empty keeps its set-point, and one that was sent is emptied.
  async function setPoints(event) {
    const filled = [...SET_POINTS, "ramp"].filter((name) => field(name).value.trim() && !field(name).parentNode.hidden);
    const typed = Object.fromEntries(filled.map((name) => [name, field(name).value.trim()]));
    event.preventDefault();
    const inputs = parameterFields().filter((input) => input.value.trim());
    if (inputs.length && !await setParameters(inputs)) {
      return;
    }
    if (!SET_POINTS.some((name) => name in typed)) {
      if (!inputs.length) {
        say("set refused: type a set-point first", true);
      }
      return;
    }
    const checked = await ask({ command: "set", typed, check: true });
    if (!checked) {
      return;
    }
    if (checked.warnings.length && !window.confirm(`Set ${setPointText(checked.set_point)}? Note that ${checked.warnings.join("; ")}.`)) {
      say("set: cancelled, and nothing has changed", false);
    } else if (!await send({ command: "set", typed })) {
      return;
    }
    SET_POINTS.filter((name) => field(name).value.trim() === typed[name]).forEach((name) => (field(name).value = ""));
  }

  const buttons = {
    start: () => window.confirm(startQuestion()) && send({ command: "start" }),
    stop: () => send({ command: "stop" }),
    off: () => send({ command: "stop", now: true }),
    reset: () => send({ command: "reset" }),
    record: () => send({ command: "record", action: status.recorder.recording ? "stop" : "start" }),
    capture: () => send({ command: "record", action: "trigger" }),
  };
  Object.entries(buttons).forEach(([id, act]) => part(id).addEventListener("click", act));
  part("panel").addEventListener("submit", setPoints);

  function startQuestion() {
    const goal = status.set_point.manual ? `at ${setPointText(status.set_point)}` : "on its schedule";
    return `Start the converter with the experiment "${status.experiment}", ${goal}?`;
  }

  function inForceText() {
    const point = status && status.set_point;
    if (!point) {
      return "";
    }
    if (point.manual) {
      return `In force: ${setPointText(point)}`;
    }
    return status.state === "running" ? `In force, by the schedule: ${setPointText(point)}` : "The schedule begins at the start.";
  }

  function showRecorder() {
    const { losing, error, file } = status ? status.recorder : {};
    part("recorder").textContent = losing ? `The recorder is losing rows: ${error}` : file ? `Recording to ${file}` : "";
    part("recorder").className = losing ? "refused" : "note";
  }

  // What was typed or answered for one experiment says nothing of the next, nor of a converter that has tripped since.
  function forgetOld(latest) {
    const changed = (key) => status && (!latest || latest[key] !== status[key]);
    if (["session", "swaps"].some(changed)) {
      [...SET_POINTS.map(field), ...parameterFields()].forEach((input) => (input.value = ""));
    }
    if (["session", "swaps", "trips"].some(changed)) {
      say("", false);
    }
  }

  // Stop and off are never disabled: the page may be wrong about the state.
  return (latest) => {
    forgetOld(latest);
    status = latest;
    if (status) {
      part("panel").hidden = !status.panel || !secret();
      Object.keys(OPTIONAL).forEach((name) => (field(name).parentNode.hidden = !status.set_point || status.set_point[name] === null));
    }
    part("record").textContent = status && status.recorder.recording ? "End recording" : "Record";
    part("in-force").textContent = inForceText();
    showRecorder();
    showParameters();
    part("start").disabled = !status || status.monitor || status.state !== "idle";
    part("reset").disabled = !status || status.state !== "tripped";
    part("apply").disabled = !status || status.monitor;
    part("record").disabled = part("capture").disabled = !status;
  };
}
