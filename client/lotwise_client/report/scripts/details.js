// What the page says about a step, an order, a demand or a machine: {title, facts}, where a fact is [name, text, alarming].

import { counted, percent } from "./dom.js";
import { closedTime, pausedTime, peopleOf, waitsForRun } from "./model.js";

const MOST_NAMED = 6;

export function describe(target, clock) {
  if (target.step) return stepDetails(target.step, clock);
  if (target.demand) return demandDetails(target.demand, clock);
  if (target.order) return orderDetails(target.order, clock);
  return target.closedAt === undefined ? machineDetails(target.machine) : closureDetails(target, clock);
}

export function orderDetails(order, clock) {
  const date = (name, time) => time !== null && [name, clock.ending(time)];
  const facts = [
    order.kind && ["Kind", order.kind],
    ...textFacts(order),
    [order.batches.length === 1 ? "Batch size" : "Batch sizes", someOf(order.batches.map((batch) => batch.size)) || "none"],
    order.release > 0 && ["Release", clock.instant(order.release)],
    order.batches.length > 0 && date("Ready", order.ready),
    date("Need date", order.needDate),
    date("Due", order.due),
    date("Deadline", order.deadline),
    latenessFact(order, clock),
    lateDemandsFact(order),
    order.taken > 0 && ["Already taken", counted(order.taken, "part")],
    order.safetyUsed > 0 && ["Safety time used", clock.duration(order.safetyUsed)],
    order.cost && ["Cost", order.cost],
    ...order.labels,
  ];
  const title = `${order.id} · ${order.quantity.toLocaleString("en")} × ${order.product}`;
  return { title, facts: facts.filter(Boolean) };
}

function demandDetails(demand, clock) {
  const facts = [
    ["Ready", clock.ending(demand.ready)],
    ["Due", clock.ending(demand.due)],
    latenessFact(demand, clock),
    ["From", someOf(demand.inputs.map(({ sourceName }) => sourceName))],
    ...demand.labels.slice(0, MOST_NAMED),
  ];
  return { title: `${demand.id} · ${demand.amount} × ${demand.item}`, facts: facts.filter(Boolean) };
}

function stepDetails(step, clock) {
  const { order, batch, machine } = step;
  const worked = (from, to) => clock.duration(to - from - closedTime(step.pauses, from, to));
  const paused = pausedTime(step);
  const why = paused > pausedTime({ ...step, pauses: machine }) ? "closed or people are off duty" : "closed";
  const setup = `${worked(step.setupStart, step.setupEnd)}, from ${clock.instant(step.setupStart)}`;
  const others = step.members?.filter((member) => member !== step).map((member) => member.batch.id);
  const facts = [
    ["Batch", `${batch.id}, ${batch.size.toLocaleString("en")} of ${counted(order.started ?? order.quantity, "part")}`],
    ["Operation", `${[step.operation, step.task].filter(Boolean).join(" ")} (${batch.steps.indexOf(step) + 1} of ${batch.steps.length})`],
    ["Machine", machine.id],
    step.status && ["Status", step.status],
    step.was && ["Was", `${step.was.machine}, ${clock.instant(step.was.start)}`],
    step.setupStart < step.setupEnd && ["Setup", setup],
    staffFact("Setup by", step.staff.filter(({ start }) => start < step.start)),
    waitsForRun(step) && ["Set up, waits", `${clock.duration(step.start - step.setupEnd)}, from ${clock.instant(step.setupEnd)}`],
    ["Run", clock.range(step.start, step.end)],
    ["Run time", worked(step.start, step.end)],
    staffFact("Run by", step.staff.filter(({ start }) => start >= step.start)),
    paused > 0 && ["Paused", `${clock.duration(paused)}, while ${why}`],
    step.sample !== null && ["Inspection", `sample of ${step.sample}, ${worked(step.processingEnd, step.end)}`],
    step.heldUntil > step.end && ["Blocks until", clock.instant(step.heldUntil)],
    others && [`Load ${step.load}`, `shared with ${someOf(others)}`],
    order.due !== null && ["Due", clock.ending(order.due)],
    latenessFact(order, clock),
    order.outputs.length > 0 && ["For", someOf(order.outputs.map(({ taker }) => taker.id))],
    lateDemandsFact(order),
    ...textFacts(order),
    ...order.labels.slice(0, MOST_NAMED),
    ...(step.violations ?? []).slice(0, MOST_NAMED).map((message) => ["Violation", message, true]),
  ];
  return { title: `${order.id} · ${order.product}`, facts: facts.filter(Boolean) };
}

function machineDetails({ id, kind, steps, labels }) {
  return { title: id, facts: [["Work", counted(steps.length, "step")], ...(kind ? [["Kind", kind]] : []), ...labels] };
}

function closureDetails({ machine, closedAt }, clock) {
  const end = machine.closed.findIndex((time) => time > closedAt);
  if (end % 2 !== 1) return null;
  return { title: machine.id, facts: [["Closed", clock.range(machine.closed[end - 1], machine.closed[end])]] };
}

/** The description and the customers, unless the order's own labels give them. */
function textFacts({ description, customer, labels }) {
  const isNew = ([, text]) => text && !labels.some(([, value]) => value.trim() === text);
  return [["Description", description], ["Customer", customer]].filter(isNew);
}

function staffFact(name, staff) {
  const shares = [...new Set(staff.map(({ share }) => share))];
  const attention = shares.some((share) => share < 1) ? `, at ${shares.map(percent).join(" or ")}` : "";
  return staff.length > 0 && [name, someOf(peopleOf({ staff })) + attention];
}

function latenessFact(order, clock) {
  return order.lateness > 0 && ["Lateness", clock.duration(order.lateness), true];
}

function lateDemandsFact({ outputs }) {
  const late = outputs.filter(({ tooLate }) => tooLate);
  return late.length > 0 && ["Too late for", someOf(late.map(({ taker }) => taker.id)), true];
}

function someOf(names) {
  const rest = names.length - MOST_NAMED;
  return rest > 1 ? `${names.slice(0, MOST_NAMED).join(", ")} and ${rest} more` : names.join(", ");
}
