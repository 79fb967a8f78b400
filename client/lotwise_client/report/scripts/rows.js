// The rows of the chart. A row has lanes, so that nothing is drawn over anything else, and a lane has runs.
// A run is one step, or all steps of a shared load.

import { clamp } from "./dom.js";

const ROW_PADDING = 5;
const TALLEST_ROW = 220;

export function machineRows({ machines }) {
  const laneHeight = clamp(Math.floor(460 / machines.length) - 2 * ROW_PADDING, 18, 36);
  return machines.map((machine) => {
    const runs = runsOf(machine);
    const lanes = packLanes(runs).map((packed) => ({ runs: packed, batches: [] }));
    const fullest = runs.reduce((most, run) => Math.max(most, run.steps.length), 1);
    const wanted = lanes.length > 1 ? 18 : clamp(14 * fullest, laneHeight, 44);
    return makeRow({ machine, title: machine.id, note: machine.kind }, lanes, wanted);
  });
}

/** In the order in which they start. */
export function orderRows({ orders }) {
  const startOf = (order) => order.batches.reduce((first, batch) => Math.min(first, batch.start), Number.MAX_VALUE);
  return orders.toSorted((one, other) => startOf(one) - startOf(other)).map((order) => {
    const spans = order.batches.map((batch) => ({ batch, runs: batch.steps.map((step) => makeRun([step])) }));
    for (const span of spans) {
      span.from = span.runs.reduce((first, run) => Math.min(first, run.from), span.batch.start);
      span.to = span.runs.reduce((last, run) => Math.max(last, run.to), span.batch.end);
    }
    const lanes = packLanes(spans).map((packed) => ({
      runs: packed.flatMap((span) => span.runs),
      batches: packed.map((span) => span.batch),
    }));
    const wanted = orders.length > 30 && lanes.length > 1 ? 10 : 20;
    return makeRow({ order, title: order.id, note: order.product }, lanes, wanted);
  });
}

/** Gives each row its `top`, and returns their height in all. */
export function stackRows(rows) {
  return rows.reduce((top, row) => (row.top = top) + row.height, 0);
}

/** Where a step is drawn within its row. */
export function boxOf(run, step) {
  const height = run.lane.height / run.steps.length;
  return { top: run.lane.top + run.steps.indexOf(step) * height, height };
}

function runsOf(machine) {
  const loads = new Map();
  for (const step of machine.steps) {
    // In a broken plan the members of a load may differ in their times.
    const key = step.load ? [step.load, step.setupStart, step.start, step.end].join() : step;
    if (!loads.has(key)) loads.set(key, []);
    loads.get(key).push(step);
  }
  for (const steps of loads.values()) if (steps.length > 1) for (const step of steps) step.members = steps;
  return [...loads.values()].map(makeRun);
}

function makeRun(steps) {
  const { setupStart, start, end } = steps[0];
  const heldUntil = steps.reduce((last, step) => Math.max(last, step.heldUntil), end);
  return { steps, from: Math.min(setupStart, start, end), to: Math.max(start, end), heldUntil, lane: null, row: null };
}

/** Puts each item into the first lane that is free by its `from`. */
function packLanes(items) {
  const lanes = [];
  for (const item of items.sort((one, other) => one.from - other.from)) {
    const free = lanes.find((lane) => lane.at(-1).to <= item.from);
    if (free) free.push(item);
    else if (lanes.length && item.from === item.to && item.steps?.[0].state === "done") lanes[0].unshift(item); // its times are not known
    else lanes.push([item]);
  }
  return lanes;
}

function makeRow(subject, lanes, wantedHeight) {
  const count = Math.max(1, lanes.length);
  const pitch = Math.min(wantedHeight + 2, TALLEST_ROW / count);
  const gap = pitch > 8 ? 2 : pitch / 5;
  const height = Math.ceil(count * pitch - gap) + 2 * ROW_PADDING;
  const row = { ...subject, lanes, top: 0, height };
  lanes.forEach((lane, index) => {
    Object.assign(lane, { top: ROW_PADDING + index * pitch, height: pitch - gap });
    for (const run of lane.runs) Object.assign(run, { lane, row });
  });
  row.runs = lanes.flatMap((lane) => lane.runs).sort((one, other) => one.steps[0].start - other.steps[0].start);
  return row;
}
