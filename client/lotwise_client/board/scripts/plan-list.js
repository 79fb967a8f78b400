// The list of plans on the first page.

import { labelledTable, tag } from "../../report/scripts/dom.js";
import { showFailure } from "./bar.js";
import { button, byId } from "./forms.js";
import { hasEnded, kindOf, linesOf, linkTo, listJobs, madeAt, nameOf, outcomeOf, pathOf } from "./jobs.js";
import { call, pause } from "./server.js";

const FIRST_ROWS = 30;
const [SEARCHING_POLL, IDLE_POLL] = [1000, 10_000]; // in milliseconds

export class PlanList {
  #size = FIRST_ROWS;
  #shown = "";

  constructor(signal) {
    this.signal = signal;
  }

  async keepFresh() {
    for (;;) {
      const jobs = document.hidden && this.#shown ? [] : await this.#load();
      await pause(jobs.every(hasEnded) ? IDLE_POLL : SEARCHING_POLL, this.signal);
    }
  }

  async #load() {
    const jobs = [];
    let page_token = "";
    do {
      const page = await listJobs({ page_size: this.#size - jobs.length, page_token }, this.signal);
      jobs.push(...page.jobs);
      page_token = page.next_page_token;
    } while (page_token && jobs.length < this.#size);
    const shown = JSON.stringify(jobs.map((job) => [job.id, outcomeOf(job)]));
    if (shown !== this.#shown) this.#draw(jobs, Boolean(page_token)); // or the focus would be lost each time
    this.#shown = shown;
    return jobs;
  }

  #draw(jobs, hasMore) {
    if (!jobs.length) return byId("plans").replaceChildren(tag("p", { class: "met" }, "None yet. Each plan that you make is kept here."));
    const row = (job) => [
      [tag("a", { href: linkTo(job.id) }, nameOf(job)), tag("small", {}, kindOf(job))],
      madeAt(job),
      [sourceOf(job, jobs.find(({ id }) => id === job.labels.from)), linesOf(job, "entry").map((line) => tag("small", {}, line))].flat(),
      outcomeOf(job),
      hasEnded(job) ? this.#deleter(job) : "",
    ];
    const rows = jobs.map((job) => tag("tr", {}, row(job).map((cell) => tag("td", {}, cell))));
    const more = button("Show older plans", () => this.#change(() => (this.#size *= 3)), "link more");
    byId("plans").replaceChildren(tag("div", { class: "scroll" }, labelledTable(["Plan", "Made", "From", "Result", ""], rows)), hasMore ? more : "");
  }

  /** It takes a second press, since a plan cannot be brought back. */
  #deleter(job) {
    const ask = () => Object.assign(deleter, { textContent: "Delete for good", onclick: () => this.#change(() => call(pathOf(job.id), { method: "DELETE" })) });
    const deleter = button("Delete", ask, "link quiet");
    deleter.onblur = () => Object.assign(deleter, { textContent: "Delete", onclick: ask });
    return deleter;
  }

  async #change(act) {
    try {
      await act();
      await this.#load();
    } catch (error) {
      showFailure(error, "That did not work.");
    }
  }
}

/** What a job was made from: its files, and a link to the plan before it if that is known. */
export function sourceOf({ labels: { file, from } }, parent) {
  const plan = parent ? tag("a", { href: linkTo(from) }, `${kindOf(parent)} of ${madeAt(parent)}`) : "An earlier plan";
  return [from ? plan : "", from && file ? ", with " : "", file ?? ""];
}
