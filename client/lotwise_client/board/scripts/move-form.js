// The form that moves a run as a drag does, for the keyboard and for an exact time.

import { tag } from "../../report/scripts/dom.js";
import { aside, input, lookUp, select, submitButton } from "./forms.js";
import { PanelForm } from "./panel.js";
import { showPart } from "./report.js";
import { hasBegun, machinesFor, operationText, stepOf } from "./runs.js";
import { Refused } from "./server.js";

/** `model` is the drawn plan, and `selected` a step of it or null. `move` gets the step, a machine's id, and a start or null. */
export function openMoveForm({ times, job, problem }, model, selected, move) {
  const placeOf = (step) => ({ batch: step.batch.id, operation: step.operation, machine: step.machine.id, start: times.text(step.start) });
  const form = new PanelForm("Move a run", `move ${job.id}`, selected ? placeOf(selected) : undefined);
  const { values } = form;
  const coming = model.steps.filter((step) => !hasBegun(step, model));
  const batches = [...new Set(coming.map(({ batch }) => batch))].map(({ id, order }) => [id, order.product]);
  const [batch, operation, place] = [lookUp(values, "batch", "Batch", batches), tag("div"), tag("div")];

  function showOperations() {
    const steps = coming.filter((step) => step.batch.id === values.batch);
    operation.replaceChildren(steps.length ? select(values, "operation", "Operation", steps.map((step) => [step.operation, operationText(step)])) : "");
  }

  function showPlace({ asPlanned }) {
    const step = stepOf(model, values);
    if (!step) return place.replaceChildren();
    if (asPlanned) Object.assign(values, placeOf(step));
    const able = machinesFor(step, problem);
    const machines = model.machines.filter(({ id }) => able.has(id)).map(({ id, description }) => [id, [id, description].filter(Boolean).join(" · ")]);
    const hint = aside(`If you change only the machine, the run starts as planned or soon after. ${times.hint}`);
    place.replaceChildren(select(values, "machine", "Machine", machines), input(values, "start", "Start", times.input), hint);
  }

  async function submit() {
    const step = stepOf(model, values);
    if (!coming.includes(step)) throw new Refused(`The plan has no batch “${values.batch}” with a run still to begin.`);
    const start = values.start && values.start !== times.text(step.start) ? times.read(values.start) : null;
    if (start === null && values.machine === step.machine.id) throw new Refused("The run is there already. Choose another machine or start.");
    await move(step, values.machine, start);
  }

  batch.addEventListener("input", () => {
    showOperations();
    showPlace({ asPlanned: true });
  });
  operation.addEventListener("input", () => showPlace({ asPlanned: true }));
  showOperations();
  showPlace({ asPlanned: false });
  showPart("gantt");
  const byDrag = aside(["You can also ", tag("span", { class: "by-touch" }, "tap and then "), "drag a run in the chart."]);
  form.open([byDrag, batch, operation, place, submitButton("Try the move")], () => submit().catch((error) => form.fail(error, "Not moved.")));
  if (selected) place.querySelector("select").focus();
}
