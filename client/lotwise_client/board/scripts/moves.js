// Trying moves. The service repairs the plan round one pin for each, and nothing is stored until the planner keeps it.

import { counted, tag } from "../../report/scripts/dom.js";
import { showBar, showFailure, working } from "./bar.js";
import { recall, remember } from "./drafts.js";
import { markPinned, wireDragging } from "./dragging.js";
import { effectsOf } from "./effects.js";
import { button, byId } from "./forms.js";
import { submit } from "./jobs.js";
import { openMoveForm } from "./move-form.js";
import { closePanel } from "./panel.js";
import { allPins, withPins } from "./problems.js";
import { drawPage, readPage } from "./report.js";
import { hasBegun, operationText, stepOf } from "./runs.js";
import { call, Refused, withoutPlaces } from "./server.js";

const REPAIR = { repair_only: true };
const refuse = (error) => showFailure(error, "Not moved.");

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
    if (pins) this.#try(pins).catch(refuse);
  }

  openForm() {
    openMoveForm(this.plan, this.chart.plan, this.#selected, async (step, machine, start) => {
      await this.#move(step, machine, start);
      const { view } = this.chart;
      const moved = this.#selected.start;
      if (moved < view.from || moved > view.to) this.chart.pan(moved - (view.from + view.to) / 2);
      byId("bar").querySelector("button").focus();
    });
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
    const onDrop = (step, machine, start) => this.#move(step, machine.id, start).catch(refuse);
    wireDragging(chart, { problem: this.plan.problem, onDrop, onKey: () => this.openForm(), signal: this.plan.signal });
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
        closePanel(); // a replan or a promise from there would leave the move out
        this.#show();
      });
    } catch (error) {
      throw withoutPlaces(error); // the place is the pin, which tells the planner nothing
    } finally {
      this.#save();
    }
  }

  #save() {
    remember(this.key, this.#pins.length ? this.#pins : undefined);
  }

  #show() {
    const page = this.#trials.at(-1)?.page ?? this.plan.page;
    this.#wire(drawPage(page));
    this.onChange(this.#trials.length > 0);
    if (!this.#trials.length) return showBar();
    const moved = this.#pins.map((pin) => stepOf(this.chart.plan, pin));
    const entries = moved.map((step) => `Moved ${step.batch.id}, operation ${operationText(step)}, to ${step.machine.id}, ${this.chart.plan.clock.instant(step.start)}.`);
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
}
