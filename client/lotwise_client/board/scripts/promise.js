// The form for a promise date, and its answer.

import { MINUTE } from "../../report/scripts/clock.js";
import { counted, tag } from "../../report/scripts/dom.js";
import { aside, bullets, button, input, itemAndQuantity, submitButton } from "./forms.js";
import { submit } from "./jobs.js";
import { PanelForm } from "./panel.js";
import { itemsOf, movedOn, withLine } from "./problems.js";
import { call, withoutPlaces } from "./server.js";

const [MOST_DELAYS, MOST_LIMITS] = [8, 3];

export function openPromise(plan) {
  const { times } = plan;
  const form = new PanelForm("Promise a date", `promise ${plan.job.id}`);
  const { values } = form;
  const fields = [
    itemAndQuantity(values, itemsOf(plan.problem)),
    input(values, "by", "Wanted by (optional)", times.input),
    input(values, "id", "Order number (optional)"),
    aside(times.hint),
    submitButton("Find the date"),
  ];
  form.open(fields, () => form.attempt("Finding the date", "No date.", async (signal) => {
    const asked = { item: values.item, quantity: Number(values.quantity), line_id: values.id };
    const problem = movedOn(await plan.asBaseline(signal), times.present, times);
    const by = times.field("by", values.by ? times.read(values.by) : null);
    const { promise } = await call("v1/promise", { body: { problem, ...asked, ...by }, signal }).catch((error) => Promise.reject(withoutPlaces(error)));
    const onEnter = (entry) => form.attempt("Entering the order", "Not entered.", (entering) => enter(promise, problem, entry, plan, entering));
    form.show(answerOf(promise, asked, plan, onEnter));
  }));
}

function answerOf(promise, { item, quantity }, { times, model: { clock }, problem, page }, onEnter) {
  const duration = (time) => clock.duration(time * times.unit);
  // A date is rounded up, since it will be copied as a due date.
  const instant = (time) => clock.instant(times.hasDates ? Math.ceil(Math.round(time * times.unit) / MINUTE) * MINUTE : time * times.unit);
  const { ready, notes, by, changed_runs, added_cost } = promise;
  const what = `${quantity.toLocaleString("en")} × ${item}`;
  const hasMoney = [...page.figures.values()].some(({ title }) => title === "Total cost"); // else a workbook prices time
  const cost = hasMoney && added_cost?.total;
  const effects = [
    changed_runs ? `It moves ${counted(changed_runs, "other run")}.` : "No other run moves.",
    cost && `It ${cost > 0 ? "adds" : "saves"} ${`${Math.abs(cost).toLocaleString("en", { maximumFractionDigits: 2 })} ${problem.currency}`.trim()} in cost.`,
  ];
  const date = ready === undefined ? [tag("p", { class: "date" }, `No date was found for ${what}.`)] : [
    tag("p", {}, `${what} can be ready by`),
    tag("p", { class: "date" }, instant(ready)),
    tag("p", {}, ["Nobody else is later for it.", ...effects.filter(Boolean)].join(" ")),
    ...limitsOf(promise),
  ];
  const entry = ready !== undefined && `Promised ${(promise.demand ?? promise.order).id}: ${what} by ${instant(ready)}.`;
  return [...date, ...notes.map(aside), ...(by ? sooner(by, quantity, instant, duration) : []), entry ? button("Enter the order with this date", () => onEnter(entry)) : ""];
}

/** The longest links of the chain that are still to come. */
function limitsOf({ chain, solution }) {
  const longest = chain.filter(({ end }) => end > solution.now).sort((one, other) => other.duration - one.duration).slice(0, MOST_LIMITS);
  return longest.length ? [tag("details", {}, [tag("summary", {}, "What limits the date most"), bullets(longest.map(({ message }) => message))])] : [];
}

/** What can be had by the time that the customer wants. */
function sooner({ time, quantity, rushed_ready, delays }, wanted, instant, duration) {
  if (quantity === wanted) return [tag("p", {}, `That is in time for ${instant(time)}.`)];
  const share = quantity ? quantity.toLocaleString("en") : "None";
  const lines = [tag("h3", {}, `By ${instant(time)}`), tag("p", {}, `${share} can be had with nobody else later.`)];
  if (rushed_ready === undefined) return [...lines, tag("p", {}, "No way was found to have all sooner, even at others’ expense.")];
  const lead = rushed_ready > time ? `Even ahead of all others, the earliest found for all is ${instant(rushed_ready)}.` : "All can be had by then if it goes ahead of others.";
  const delayed = delays.slice(0, MOST_DELAYS).map(({ order, demand, old_lateness, new_lateness }) => `${order || demand} by ${duration(new_lateness - old_lateness)}`);
  if (delays.length > MOST_DELAYS) delayed.push(`and ${delays.length - MOST_DELAYS} more`);
  return [...lines, tag("p", {}, lead + (delays.length ? " That would delay:" : "")), bullets(delayed)];
}

/** The promise's own plan has the line already, so a repair only stores it. */
function enter({ demand, order, solution }, problem, entry, plan, signal) {
  const [withIt] = withLine({ ...problem, baseline: solution }, demand ? "demands" : "orders", demand ?? order);
  return submit(withIt, { repair_only: true }, { kind: "Plan with a promise", from: plan.job, entries: [entry] }, signal);
}
