/* The live scope's memory: the latest rows from the daemon, and the search for a trigger. */
/* exported Samples, Unreachable, fetchFromScope, fetchRows */
"use strict";

const MOST_VALUES = 8e6;
const KEPT_SECONDS = 2.5;

/* Says how far the page can see: not to the scope, or to the scope but not to rotord. */
class Unreachable extends Error {}

/* The body of a reply, as `read` gives it. */
async function fetchFromScope(path, read) {
  let refusal;
  try {
    const response = await fetch(path, { signal: AbortSignal.timeout(3000) });
    if (response.ok) {
      return await read(response);
    }
    refusal = (await response.text()).trim();
  } catch (error) {
    throw new Unreachable(error.name === "TimeoutError" ? "The scope or rotord is slow to answer" : "The scope has ended, or cannot be reached");
  }
  throw new Unreachable(`The scope runs, but has no word from rotord (${refusal})`);
}

/* A line of JSON, then rows of doubles. */
async function fetchRows(query) {
  const bytes = await fetchFromScope(`samples${query}`, (response) => response.arrayBuffer());
  const end = new Uint8Array(bytes).indexOf(10) + 1;
  return { ...JSON.parse(new TextDecoder().decode(bytes.slice(0, end))), values: new Float64Array(bytes, end) };
}

class Samples {
  /* Takes a first reply, whose session and columns it keeps to. */
  constructor(reply, rate) {
    Object.assign(this, { session: reply.session, phases: reply.phases, names: reply.columns, law: reply.law_columns, length: 0, next: null });
    this.capacity = Math.max(2 * reply.count, Math.ceil(Math.min(2 * KEPT_SECONDS * rate, MOST_VALUES / this.names.length)), 16384);
    this.arrays = this.names.map(() => new Float64Array(this.capacity));
    this.add(reply);
  }

  /* What does not follow on from the rows held replaces them, so that no window has a hole. */
  add(reply) {
    if (reply.next - reply.count !== this.next) {
      this.length = 0;
    }
    if (this.length + reply.count > this.capacity) {
      const kept = Math.min(this.length, this.capacity >> 1);
      this.arrays.forEach((array) => array.copyWithin(0, this.length - kept, this.length));
      this.length = kept;
    }
    this.arrays.forEach((array, c) => {
      for (let row = 0; row < reply.count; row++) {
        array[this.length + row] = reply.values[row * this.names.length + c];
      }
    });
    this.length += reply.count;
    this.next = reply.next;
  }

  column(name) {
    return this.arrays[this.names.indexOf(name)].subarray(0, this.length);
  }

  /*
   * The time of the last crossing up to `latest`, between samples, or null. The signal must first
   * have been a tenth of its swing on the other side, so that noise and ripple do not trigger.
   */
  trigger(name, level, edge, earliest, latest) {
    const [t, x] = [this.column("t"), this.column(name)];
    const [first, last] = [d3.bisectLeft(t, earliest), d3.bisectRight(t, latest)];
    const [low, high] = d3.extent(x.subarray(first, last));
    let [armed, found] = [false, null];
    for (let k = first; k < last; k++) {
      const past = edge * (x[k] - level);
      if (armed && past >= 0) {
        found = t[k - 1] + (t[k] - t[k - 1]) * (level - x[k - 1]) / (x[k] - x[k - 1]);
        armed = false;
      }
      armed = armed || past < -0.1 * Math.min(high - low, edge > 0 ? level - low : high - level);
    }
    return Number.isFinite(found) ? found : null;
  }

  /* Every row from one time to another, in the form that the figures take. */
  slice(from, to) {
    const t = this.column("t");
    const [first, last] = [d3.bisectLeft(t, from), d3.bisectRight(t, to)];
    const columns = Object.fromEntries(this.names.map((name, c) => {
      const values = this.arrays[c].slice(first, last);
      return [name, { values, min: values, max: values }];
    }));
    return { phases: this.phases, columns, rows: last - first, stride: 1, volt: "V", ampere: "A", law_columns: this.law };
  }
}
