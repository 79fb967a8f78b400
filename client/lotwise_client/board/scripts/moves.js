// Trying moves. The service repairs the plan round one pin for each, and nothing is stored until the planner keeps it.

import { counted, tag } from "../../report/scripts/dom.js";
import { showBar, showFailure, working } from "./bar.js";
import { recall, remember } from "./drafts.js";
import { hasBegun, markPinned, wireDragging } from "./dragging.js";
import { effectsOf } from "./effects.js";
import { aside, button, byId, input, lookUp, select, submitButton } from "./forms.js";
import { submit } from "./jobs.js";
import { closePanel, PanelForm } from "./panel.js";
import { drawPage, readPage, showPart } from "./plan-page.js";
import { allPins, withPins } from "./problems.js";
import { call, Refused } from "./server.js";

const REPAIR = { repair_only: true };
export const stepOf = (model, { batch, operation }) => model.steps.find((step) => step.batch.id === batch && step.operation === operation);

export class Moves {
  #trials = []; // {pins, page}, each with one move more than the one before
  #selected = null; // the step that the planner last pointed at

  /** `onChange` is told whether there are moves that have not been kept. */
  constructor(plan, onChange) {
    Object.assign(this, { plan, onChange, key: `moves ${plan.job.id}` });
  }

  begin() {
    this.#wire(byId("gantt").chart);
    this.onChange(false);
    const pins = recall(this.key);
    if (pins) this.#try(pins).catch((error) => this.#refuse(error));
  }

  get #pins() {
    return this.#trials.at(-1)?.pins ?? [];
  }

  #wire(chart) {
    this.chart = chart;
    this.#selected &&= stepOf(chart.plan, { batch: this.#selected.batch.id, operation: this.#selected.operation });
    chart.addEventListener("point", ({ detail }) => (this.#selected = detail.step));
    const pinned = allPins(withPins(this.plan.problem, this.#pins)).map((pin) => stepOf(chart.plan, pin));
    markPinned(chart, pinned.filter((step) => step && !hasBegun(step, chart.plan)));
    const onDrop = (step, machine, start) => this.#move(step, machine.id, start).catch((error) => this.#refuse(error));
    wireDragging(chart, { onDrop, onKey: () => this.openForm(), signal: this.plan.signal });
  }

  #move(step, machine, start) {
    const old = this.#pins.find(({ batch, operation }) => batch === step.batch.id && operation === step.operation);
    const time = start !== null && this.plan.times.field("start", start);
    const pin = { ...old, batch: step.batch.id, size: step.batch.size, operation: step.operation, machine, ...time };
    this.#selected = step;
    return this.#try([...this.#pins.filter((each) => each !== old), pin]);
  }

  async #try(pins) {
    remember(this.key, pins);
    try {
      await working("Trying the move", async (signal) => {
        const problem = withPins(await this.plan.asBaseline(signal), pins);
        const page = readPage(await call("v1/solve?format=html", { body: { problem, options: REPAIR }, read: "text", signal }));
        const own = page.warnings.filter(({ field }) => field.split(".")[0] === `pins[${problem.pins.length - 1}]`);
        const isNew = ({ message }) => !this.plan.page.warnings.some((old) => old.message === message);
        if (own.length || !page.data) throw new Refused("No plan was found with the run there.", own.length ? own : page.warnings.filter(isNew));
        this.#trials.push({ pins, page });
        this.#show();
      });
    } finally {
      this.#save();
    }
  }

  #save() {
    remember(this.key, this.#pins.length ? this.#pins : undefined);
  }

  #refuse(error) {
    showFailure(inWords(error), "Not moved.");
  }

  #show() {
    const page = this.#trials.at(-1)?.page ?? this.plan.page;
    this.#wire(drawPage(page));
    this.onChange(this.#trials.length > 0);
    if (!this.#trials.length) return showBar();
    const moved = this.#pins.map((pin) => stepOf(this.chart.plan, pin));
    const entries = moved.map(({ batch, operation, machine, start }) => `Moved ${batch.id}, operation ${operation}, to ${machine.id}, ${this.chart.plan.clock.instant(start)}.`);
    const undo = () => {
      this.#trials.pop();
      this.#save();
      this.#show();
    };
    const earlier = entries.length > 1 ? ` That makes ${counted(entries.length, "move")}.` : "";
    const [others, ...effects] = effectsOf(this.plan, { page, model: this.chart.plan }, moved);
    showBar(
      [tag("p", {}, [tag("strong", {}, entries.at(-1)), earlier, " ", others]), ...effects],
      [button("Keep", () => this.#keep(entries), "action primary"), button("Undo", undo)],
    );
  }

  #keep(entries) {
    const keep = async (signal) => {
      await submit(withPins(await this.plan.asBaseline(signal), this.#pins), REPAIR, { kind: "Edited plan", from: this.plan.job, entries }, signal);
      remember(this.key);
    };
    working("Keeping the plan", keep).catch((error) => showFailure(error, "The plan was not kept."));
  }

  /** The same as a drag, for the keyboard and for an exact time. */
  openForm() {
    const { plan: model } = this.chart;
    const { times, job } = this.plan;
    const placeOf = (step) => ({ batch: step.batch.id, operation: step.operation, machine: step.machine.id, start: times.text(step.start) });
    const form = new PanelForm("Move a run", `move ${job.id}`, this.#selected ? placeOf(this.#selected) : undefined);
    const { values } = form;
    const coming = model.steps.filter((step) => !hasBegun(step, model));
    const batches = [...new Set(coming.map(({ batch }) => batch))].map(({ id, order }) => [id, order.product]);
    const [batch, operation, place] = [lookUp(values, "batch", "Batch", batches), tag("div"), tag("div")];

    const chooseRun = (step) => {
      if (step) Object.assign(values, placeOf(step));
      const machines = model.machines.map(({ id, description }) => [id, [id, description].filter(Boolean).join(" · ")]);
      place.replaceChildren(select(values, "machine", "Machine", machines), input(values, "start", "Start", times.input));
    };
    const chooseBatch = (isNew) => {
      const steps = model.steps.filter((step) => step.batch.id === values.batch);
      chooseRun(isNew && steps.find((step) => !hasBegun(step, model)));
      operation.replaceChildren(select(values, "operation", "Operation", steps.map((step) => [step.operation, [step.operation, step.task].filter(Boolean).join(" ")])));
    };
    batch.addEventListener("input", () => chooseBatch(true));
    operation.addEventListener("input", () => chooseRun(stepOf(model, values)));
    chooseBatch(false);
    showPart("gantt");
    const hint = aside(`If you change only the machine, the run starts as planned or soon after. ${times.hint} You can also drag a run in the chart.`);
    form.open([batch, operation, place, hint, submitButton("Try the move")], () => this.#submitForm(form));
    if (this.#selected) place.querySelector("select").focus();
  }

  async #submitForm(form) {
    const [{ values }, { times }] = [form, this.plan];
    const step = stepOf(this.chart.plan, values);
    try {
      if (!step) throw new Refused(`The plan has no batch “${values.batch}”.`);
      const start = values.start && values.start !== times.text(step.start) ? times.read(values.start) : null;
      if (start === null && values.machine === step.machine.id) throw new Refused("The run is there already. Choose another machine or start.");
      await this.#move(step, values.machine, start);
    } catch (error) {
      return form.fail(inWords(error), "Not moved.");
    }
    closePanel();
    const { view, plan } = this.chart;
    const { start } = stepOf(plan, values);
    if (start < view.from || start > view.to) this.chart.pan(start - (view.from + view.to) / 2);
    byId("bar").querySelector("button").focus();
  }
}

/** The place of such a fault is the pin, which tells the planner nothing. */
const inWords = (error) => (error.faults?.length ? new Refused([...new Set(error.faults.map(({ message }) => message))].join(" ")) : error);
