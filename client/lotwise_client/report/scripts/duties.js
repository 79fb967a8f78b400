// One person's list, under the table of people. It is made on a click, since all lists together can be long.

import { counted, element, percent, tableRow } from "./dom.js";
import { orderButton } from "./followed.js";

const MOST_LISTED = 2000;
const HEADINGS = ["From", "To", "Machine", "Work", "Order", "Batch", "Operation", "Skill", "Share"];

export function wireDuties(plan, table, panel) {
  table.addEventListener("click", (event) => {
    const person = plan.people[event.target.closest("[data-person]")?.dataset.person];
    if (!person) return;
    panel.hidden = false;
    panel.replaceChildren(...listParts(person, dutiesOf(plan, person), plan.clock));
    panel.scrollIntoView({ block: "nearest" });
  });
}

/** Each step of a load lists the load's staff, so the first stands for all. */
function dutiesOf({ steps }, person) {
  return steps
    .filter((step) => !step.members || step.members[0] === step)
    .flatMap((step) => step.staff.filter((each) => each.person === person).map((each) => ({ ...each, step })))
    .sort((one, other) => one.start - other.start || one.end - other.end);
}

function listParts(person, duties, clock) {
  const title = element("h3", {}, person.name);
  if (!duties.length) return [title, element("p", { className: "aside" }, "No work in this plan.")];
  const rows = duties.slice(0, MOST_LISTED).map(({ start, end, share, skill, step }) => {
    const steps = step.members ?? [step];
    const orders = [...new Set(steps.map(({ order }) => order))];
    return tableRow("td", [
      clock.instant(start),
      clock.instant(end),
      step.machine.id,
      start < step.start ? "Setup" : "Run",
      orders.flatMap((order) => [", ", orderButton(order)]).slice(1),
      steps.map(({ batch }) => batch.id).join(", "),
      step.operation,
      skill,
      percent(share),
    ]);
  });
  const table = element("table", {}, [element("thead", {}, tableRow("th", HEADINGS)), element("tbody", {}, rows)]);
  const unlisted = duties.length - MOST_LISTED;
  return [
    title,
    element("div", { className: "scroll" }, table),
    unlisted > 0 ? element("p", { className: "aside" }, `The plan’s workbook has ${counted(unlisted, "more row")}.`) : "",
  ];
}
