// What a move does, from the plans before and after it.

import { counted, tag } from "../../report/scripts/dom.js";

const MOST_NAMED = 3;
const keyOf = ({ batch, operation }) => JSON.stringify([batch.id, operation]);

/** Each plan is {page, model}, and `moved` are the steps that the planner placed. Gives a sentence, and then elements. */
export function effectsOf(before, after, moved) {
  const old = new Map(before.model.steps.map((step) => [keyOf(step), step]));
  const differs = (step, was = old.get(keyOf(step))) => step.start !== was?.start || step.machine.id !== was.machine.id;
  const others = after.model.steps.filter((step) => !moved.includes(step) && differs(step)).length;
  const changes = latenessChanges(before.model, after.model);
  const named = (title, sign) => {
    const found = changes.filter(({ by }) => sign * by > 0).sort((one, other) => sign * (other.by - one.by));
    const texts = found.slice(0, MOST_NAMED).map(({ id, by }) => `${id} by ${after.model.clock.duration(Math.abs(by))}`);
    const rest = found.length > MOST_NAMED ? `, and ${found.length - MOST_NAMED} more` : "";
    return found.length ? [tag("span", { class: sign > 0 ? "late" : "better" }, `${title}:`), ` ${texts.join(", ")}${rest}. `] : [];
  };
  return [
    others ? `${counted(others, "other run")} gave way.` : "Nothing else moved.",
    tag("dl", {}, [...new Set([...after.page.figures.keys(), ...before.page.figures.keys()])].map((key) => figure(before.page.figures.get(key), after.page.figures.get(key)))),
    tag("p", {}, changes.length ? [...named("More late", 1), ...named("Less late", -1)] : "No order’s lateness changes."),
  ];
}

function latenessChanges(before, after) {
  return ["demands", "orders"].flatMap((list) => {
    const old = new Map(before[list].map(({ id, lateness }) => [id, lateness]));
    return after[list].map(({ id, lateness }) => ({ id, by: lateness - (old.get(id) ?? 0) })).filter(({ by }) => by);
  });
}

/** The report leaves out a figure that is nought. */
function figure(before, after) {
  const [was, is] = [before, after].map((each) => each?.value ?? "none");
  return tag("div", {}, [tag("dt", {}, (after ?? before).title), tag("dd", {}, was === is ? is : [`${was} → `, tag("strong", {}, is)])]);
}
