// The data of gantt.py, as objects that point at each other.

import { makeClock } from "./clock.js";
import { clamp, firstIndex } from "./dom.js";
import { ordersFor, readDemands } from "./pegs.js";

const NOBODY = [];

export function readPlan(data) {
  const machines = data.machines.map((machine) => ({ ...machine, closed: data.closures[machine.closed], steps: [] }));
  const tasks = new Map(data.tasks.map(([product, operation, text]) => [JSON.stringify([product, operation]), text]));
  const orders = data.orders.map((order, index) => ({ needDate: null, ...order, index, assemblies: [] }));
  const people = data.people.map((name) => ({ name }));
  for (const order of orders) {
    order.batches = order.batches.map((row) => readBatch(row, order, { ...data, machines, people }));
    order.steps = order.batches.flatMap((batch) => batch.steps);
    if (tasks.size) for (const step of order.steps) step.task = tasks.get(JSON.stringify([order.product, step.operation]));
    readStatuses(order);
    order.hasDueMark = order.due !== null && order.batches.length > 0; // an order left out neither meets nor misses it
    order.components = order.components.map((index) => orders[index]);
    for (const component of order.components) component.assemblies.push(order);
  }
  const demands = readDemands(data, orders);
  assignColours(orders);
  assignShortIds(orders);
  markViolations(data.violations, orders);
  const steps = orders.flatMap((order) => order.steps);
  const meanRun = steps.reduce((sum, step) => sum + step.end - step.start, 0) / steps.length;
  const dated = [...orders, ...demands].filter(({ hasDueMark }) => hasDueMark).sort((one, other) => one.due - other.due);
  const { name, isReplan, work, extent, now, frozenUntil } = data;
  const clock = makeClock(data.clock);
  return { name, isReplan, clock, work, extent, now, frozenUntil, machines, people, orders, demands, dated, steps, meanRun };
}

/** A status may have several words, such as "frozen, moved". The `state` is the one that is drawn. */
function readStatuses({ batches, statuses = [] }) {
  for (const [batch, stage, status, machine, start] of statuses) {
    const state = /moved|resized/.test(status) ? "moved" : status;
    Object.assign(batches[batch].steps[stage], { status, state, was: machine === undefined ? null : { machine, start } });
  }
}

function readBatch([id, size, start, end, rows], order, { operations, machines, people, skills, now }) {
  const batch = { id, size, start, end, order };
  const readStaff = ([who, skill, start, end, share]) => ({ person: people[who], skill: skills[skill], start, end, share });
  batch.steps = rows.map(([
    operation, machine, setupStart, start, end, leave, load, sample, processingEnd, setupEnd, staff,
  ]) => ({
    order,
    batch,
    operation: operations[operation],
    machine: machines[machine],
    setupStart,
    setupEnd: setupEnd ?? start,
    start,
    end,
    heldUntil: machines[machine].blocking ? leave : end,
    load,
    sample: sample ?? null,
    staff: staff?.map(readStaff) ?? NOBODY,
    pauses: machines[machine], // whatever has the list `closed` of the times at which it pauses
    processingEnd: processingEnd ?? end,
    members: null, // all steps of its load, if it shares one
    violations: null,
    task: undefined, // the operation's description
    status: "",
    state: null,
    was: null, // its machine and start in the baseline, if it has moved
    matches: true,
  }));
  for (const step of batch.steps) {
    step.machine.steps.push(step);
    if (step.staff.length) step.pauses = { closed: pausesOf(step, now ?? -Infinity) };
  }
  return batch;
}

/** Staffed work pauses while nobody serves it. A replan may not know who served before `now`. */
function pausesOf(step, now) {
  const pauses = [];
  for (const [from, to] of [[step.setupStart, step.setupEnd], [step.start, step.end]]) {
    const staff = step.staff.filter(({ start }) => from <= start && start < to).sort((one, other) => one.start - other.start);
    let reached = staff.length ? clamp(now, from, to) : to;
    eachClosure(step.machine, from, reached, (start, end) => start < end && pauses.push(start, end));
    for (const { start, end } of [...staff, { start: to, end: to }]) {
      if (start > reached) pauses.push(reached, start);
      reached = Math.max(reached, end);
    }
  }
  return pauses;
}

/** The time for which a step's setup and run pause. */
export function pausedTime({ pauses, setupStart, setupEnd, start, end }) {
  return closedTime(pauses, setupStart, setupEnd) + closedTime(pauses, start, end);
}

export const peopleOf = ({ staff }) => [...new Set(staff.map(({ person }) => person.name))];

export const waitsForRun = ({ setupStart, setupEnd, start }) => setupStart < setupEnd && setupEnd < start;

/** In turn by time, so that neighbours differ. With one order, colour is free to tell its batches apart. */
function assignColours(orders) {
  orders.toSorted((one, other) => one.ready - other.ready).forEach((order, turn) => {
    order.batches.forEach((batch, index) => (batch.colour = orders.length > 1 ? turn : index));
  });
}

/** For narrow bars: "WO-2041" is "2041", if no two orders end in the same number. */
function assignShortIds(orders) {
  const endings = orders.map(({ id }) => id.match(/\d+$/)?.[0] ?? id);
  const distinct = new Set(endings).size === orders.length;
  orders.forEach((order, index) => (order.shortId = distinct && order.id.length > 4 ? endings[index] : order.id));
}

function markViolations(violations, orders) {
  if (!violations.length) return;
  const batches = new Map(orders.flatMap((order) => order.batches.map((batch) => [batch.id, batch])));
  for (const [batch, operation, message] of violations) {
    for (const step of batches.get(batch)?.steps ?? []) {
      if (!operation || step.operation === operation) (step.violations ??= []).push(message);
    }
  }
}

/** Calls `visit(start, end)` with each part of [from, to) in which a machine is closed, or a step pauses. */
export function eachClosure({ closed }, from, to, visit) {
  let index = 2 * firstIndex(closed.length / 2, (span) => closed[2 * span + 1] > from);
  for (; index < closed.length && closed[index] < to; index += 2) {
    visit(Math.max(from, closed[index]), Math.min(to, closed[index + 1]));
  }
}

export function closedTime(machine, from, to) {
  let total = 0;
  eachClosure(machine, from, to, (start, end) => (total += end - start));
  return total;
}

/** Marks the steps and orders that have every word of the query, or go into a demand that has, and gives those orders. */
export function applyFilter(plan, query, lateOnly) {
  const phrase = phraseOf(query);
  // The whole name of a thing finds just that: "lathe 1" must not find order 1 on lathe 2.
  const named = (thing) => thing.toLowerCase() === phrase;
  const namesOf = (step) => [step.order.id, step.order.product, step.machine.id, step.batch.id, ...peopleOf(step)];
  const exact = phrase && ([...plan.demands, ...plan.machines].some(({ id }) => named(id)) || plan.steps.some((step) => namesOf(step).some(named)));
  const words = phrase.split(" ");
  const hasWords = (text) => words.every((word) => text.includes(word));
  const wantedDemands = plan.demands.filter((demand) => !lateOnly || demand.lateness > 0);
  const isFound = (demand) => (exact ? named(demand.id) : hasWords((demand.text ??= searchText([demand.id], demand.labels))));
  const foundDemands = new Set(wantedDemands.filter((demand) => !phrase || isFound(demand)));
  const [forLate, forFound] = [ordersFor(lateOnly ? wantedDemands : []), ordersFor(phrase ? [...foundDemands] : [])];
  for (const order of plan.orders) {
    const wanted = !lateOnly || order.lateness > 0 || forLate.has(order);
    order.text ??= searchText([order.id, order.product, order.description], order.labels);
    for (const step of order.steps) {
      const { batch, operation, machine } = step;
      if (phrase) step.text ??= searchText([order.text, batch.id, operation, machine.id, ...peopleOf(step)], machine.labels);
      step.matches = wanted && (!phrase || forFound.has(order) || (exact ? namesOf(step).some(named) : hasWords(step.text)));
    }
    order.matches = order.steps.length ? order.steps.some((step) => step.matches) : wanted && hasWords(order.text);
  }
  for (const demand of plan.demands) demand.matches = foundDemands.has(demand);
  if (!foundDemands.size) for (const demand of wantedDemands) demand.matches = demand.inputs.some(({ source }) => source?.matches);
  return plan.orders.filter((order) => order.matches);
}

/** The machine that has this name, or else the first that has all its words. It may have no runs. */
export function findMachine({ machines }, query) {
  const phrase = phraseOf(query);
  const hasWords = ({ id, labels }) => phrase.split(" ").every((word) => searchText([id], labels).includes(word));
  return (phrase && (machines.find(({ id }) => id.toLowerCase() === phrase) ?? machines.find(hasWords))) || null;
}

const phraseOf = (query) => query.trim().toLowerCase().replace(/\s+/g, " ");

function searchText(names, labels) {
  return [...names, ...labels.map(([, value]) => value)].join("\n").toLowerCase();
}
