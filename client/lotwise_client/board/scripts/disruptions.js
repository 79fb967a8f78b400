// What a planner can enter for a replan. Each kind has its fields, its words, and its place in the problem.

import { aside, input, itemAndQuantity, select } from "./forms.js";
import { itemsOf, labelOf, withDowntime, withRushOrder } from "./problems.js";

const named = ({ id, labels }) => [id, [id, labelOf(labels)].filter(Boolean).join(" · ")];

function downtime(title, noun, path, verb) {
  const span = ({ from, until }, times) => [times.read(from), until ? times.read(until) : null];
  return {
    title,
    isPossible: (problem) => problem[path[0]].length > 0,
    fields: (values, { problem, times }, now) => [
      select(values, "id", noun, problem[path[0]].map(named)),
      input(values, "from", "From", { ...times.input, required: "", initial: now }),
      input(values, "until", "Until (empty: until further notice)", times.input),
    ],
    words(values, { problem, times, model: { clock } }) {
      const [start, end] = span(values, times);
      const name = labelOf(problem[path[0]].find(({ id }) => id === values.id).labels);
      const when = end === null ? `from ${clock.instant(start)} until further notice` : clock.range(start, end);
      return `${values.id}${name && ` (${name})`} is ${verb} ${when}.`;
    },
    add(problem, values, times) {
      const [start, end] = span(values, times);
      return withDowntime(problem, path, values.id, { ...times.field("start", start), ...times.field("end", end) });
    },
  };
}

export const DISRUPTIONS = {
  breakdown: downtime("Breakdown", "Machine", ["machines", "downtimes"], "down"),
  absence: downtime("Absence", "Person", ["people", "absences"], "away"),
  rush: {
    title: "Rush order",
    isPossible: () => true,
    fields: (values, { problem, times }) => [
      input(values, "id", "Order number", { required: "" }),
      itemAndQuantity(values, itemsOf(problem)),
      input(values, "due", "Due", { ...times.input, required: "" }),
      aside("It weighs as much as your most important order."),
    ],
    words: ({ id, item, quantity, due }, { times, model }) => `Rush order ${id}: ${quantity} × ${item}, due ${model.clock.instant(times.read(due))}.`,
    add: (problem, { id, item, quantity, due }, times) => withRushOrder(problem, { id, item, quantity: Number(quantity), ...times.field("due", times.read(due)) }),
  },
};
