// The first page: opening a problem, and the list of plans.

import { counted, labelledTable, tag } from "../../report/scripts/dom.js";
import { showFailure, working } from "./bar.js";
import { remember } from "./drafts.js";
import { dropArea, namesOf, offeredParts, readParts, withFiles } from "./files.js";
import { aside, bullets, button, byId, failure, select, submitButton } from "./forms.js";
import { hasEnded, kindOf, linesOf, linkTo, listJobs, madeAt, nameOf, outcomeOf, pathOf, SEARCH_TIMES, searchTime, submit } from "./jobs.js";
import { call, pause } from "./server.js";

const PAGE = 30;
const GIVEN = "given";
const THINGS = [["machines", "machine"], ["products", "product"], ["orders", "order"], ["demands", "demand"]];

/** `wanted` names an offered problem to open at once. */
export async function showHome(wanted, signal) {
  let parts = [];
  const open = (load) => working("Reading the files", async (reading) => {
    byId("opened").replaceChildren();
    parts = await load(reading);
    if (!parts.some(([part]) => part === "problem")) return byId("opened").append(aside(`Now add the export that ${namesOf(parts)} is for.`));
    showProblem(await readParts(parts, reading), namesOf(parts));
  }).catch((error) => byId("opened").replaceChildren(...failure(error, `${namesOf(parts) || "The problem"} cannot be planned yet.`)));
  const openOffered = (name) => open((reading) => offeredParts(name, reading));

  document.title = "Planning board – lotwise";
  const text = "Drop a workbook here, or an export’s CSV files with their mapping.";
  byId("new-files").replaceChildren(dropArea("problem-files", text, (files) => open(() => withFiles(parts, files))));
  byId("opened").replaceChildren();
  const offered = await call("board/problems", { signal });
  const choice = ({ name, title }) => button(title || name, () => openOffered(name), "link");
  const given = offered.filter(({ name }) => name === GIVEN);
  byId("offered").replaceChildren(
    ...given.map((each) => tag("span", {}, ["Open ", choice(each)])),
    tag("span", {}, ["Or try the example ", choice(offered[0])]),
    tag("details", {}, [tag("summary", {}, "More examples"), bullets(offered.slice(1).filter((each) => !given.includes(each)).map(choice))]),
  );
  if (offered.some(({ name }) => name === wanted)) openOffered(wanted);
  await new PlanList(signal).keepFresh();
}

function showProblem({ problem, notes }, file) {
  const values = { time_limit: searchTime() };
  const sizes = THINGS.filter(([list]) => problem[list].length).map(([list, noun]) => counted(problem[list].length, noun));
  const start = submitButton("Make a plan");
  const form = tag("form", {}, [select(values, "time_limit", "Search for up to", SEARCH_TIMES), start]);
  form.oninput = () => remember("search", values);
  form.onsubmit = (event) => {
    event.preventDefault();
    const made = { kind: "New plan", file, notes };
    working("Starting the search", (signal) => submit(problem, values, made, signal)).catch((error) => showFailure(error, "The search did not start."));
  };
  byId("opened").replaceChildren(
    tag("div", { class: "ready" }, [tag("div", {}, [tag("h3", {}, problem.name || file), tag("p", {}, sizes.join(", ")), tag("small", {}, `From ${file}`)]), form]),
    notes.length ? tag("details", notes.length > 4 ? {} : { open: "" }, [tag("summary", {}, `${counted(notes.length, "note")} on the files`), bullets(notes)]) : "",
  );
  start.focus();
}

class PlanList {
  #size = PAGE;
  #shown = "";

  constructor(signal) {
    this.signal = signal;
  }

  async keepFresh() {
    for (;;) {
      const jobs = document.hidden && this.#shown ? [] : await this.#load();
      await pause(jobs.every(hasEnded) ? 10_000 : 1000, this.signal);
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
