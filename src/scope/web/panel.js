/* The operator's panel of `rotorctl scope --operate`. The secret comes in the address, after the #. */
/* exported operatorPanel */
"use strict";

/* Returns what to call with each status, or with null while there is no daemon. `acted` is called after each command. */
function operatorPanel(acted) {
  const part = (id) => document.getElementById(id);
  const secret = () => location.hash.slice(1);
  let status = null;

  function say(text, failed) {
    part("answer").textContent = text;
    part("answer").className = failed ? "refused" : "note";
  }

  async function send(request) {
    try {
      const response = await fetch("command", {
        method: "POST", headers: { "X-Rotord-Secret": secret() }, body: JSON.stringify(request), signal: AbortSignal.timeout(30000),
      });
      say(response.ok ? `${request.command}: done` : `${request.command} refused: ${(await response.text()).trim()}`, !response.ok);
      if (response.ok) {
        acted(request.command);
      }
    } catch (error) {
      say(`${request.command} got no answer, and may not have been carried out (${error.message})`, true);
    }
  }

  // A field that is left empty keeps its set-point.
  function setPoints(event) {
    const fields = [["p", 1e3], ["q", 1e3], ["dc_voltage", 1], ["ramp", 1]]
      .filter(([name]) => part(`set-${name}`).value !== "" && !part(`set-${name}`).parentNode.hidden);
    event.preventDefault();
    send({ command: "set", ...Object.fromEntries(fields.map(([name, scale]) => [name, scale * Number(part(`set-${name}`).value)])) });
  }

  const buttons = {
    start: () => window.confirm(`Start the converter with the experiment "${status.experiment}"?`) && send({ command: "start" }),
    stop: () => send({ command: "stop" }),
    off: () => send({ command: "stop", now: true }),
    reset: () => send({ command: "reset" }),
    record: () => send({ command: "record", action: status.recorder.recording ? "stop" : "start" }),
    capture: () => send({ command: "record", action: "trigger" }),
  };
  Object.entries(buttons).forEach(([id, act]) => part(id).addEventListener("click", act));
  part("panel").addEventListener("submit", setPoints);

  // Stop and off are never disabled: the page may be wrong about the state.
  return (latest) => {
    status = latest;
    if (status) {
      part("panel").hidden = !status.panel || !secret();
      part("set-dc_voltage").parentNode.hidden = status.vdc_set === null;
      part("record").textContent = status.recorder.recording ? "End recording" : "Record";
    }
    part("start").disabled = !status || status.monitor || status.state !== "idle";
    part("reset").disabled = !status || status.state !== "tripped";
    part("apply").disabled = !status || status.monitor;
    part("record").disabled = part("capture").disabled = !status;
  };
}
