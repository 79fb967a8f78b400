// The page of one plan: once its search has ended, it offers what can be done with the result.

import { counted, tag } from "../../report/scripts/dom.js";
import { showBar, showFailure, working } from "./bar.js";
import { byId, fileNotes } from "./forms.js";
import { findJob, hasPlan, kindOf, linesOf, madeAt, nameOf, pathOf, searchTime, submit } from "./jobs.js";
import { Moves } from "./moves.js";
import { sourceOf } from "./plan-list.js";
import { allPins } from "./problems.js";
import { openPromise } from "./promise.js";
import { openReplan } from "./replan.js";
import { drawMessage, showPart } from "./report.js";
import { hasBegun, stepOf } from "./runs.js";
import { followSearch, requireJob } from "./search.js";
import { call, unlessAborted } from "./server.js";
import { Times } from "./times.js";

/** Enables the actions that are given, by their buttons' ids. */
function offer(actions) {
  for (const each of byId("actions").children) Object.assign(each, { disabled: !actions[each.id], onclick: actions[each.id] ?? null });
}

export async function showPlan(id, signal) {
  offer({});
  byId("plan").dataset.job = id;
  const found = await requireJob(id, signal);
  await showOrigin(found, signal);
  const { job, page } = await followSearch(found, signal);
  const download = () => working("Writing the workbook", (writing) => saveWorkbook(job, writing)).catch((error) => showFailure(error, "No workbook."));
  if (!page) drawMessage(job.error ? `The search failed. ${job.error}` : "The search was stopped before it had a plan.");
  else if (job.error) showBar([tag("p", {}, [tag("strong", {}, "The search failed. This is its last plan. "), job.error])]);
  offer({ download: hasPlan(job) && download });
  if (!page?.data) return;

  const { problem } = await call(`${pathOf(id)}/problem`, { signal });
  // The schedule can be large, so it comes while the planner looks.
  const whole = call(pathOf(id), { signal }).then((response) => ({ ...problem, baseline: response.job.solution }));
  whole.catch(() => {}); // whoever needs it reports that
  const model = byId("gantt").chart.plan;
  // What the forms get. `page` is the report, `model` the chart's plan, and `signal` ends when the planner leaves.
  const plan = {
    signal,
    job,
    page,
    problem,
    times: new Times(page.data, problem.time_zone),
    model,
    pinned: allPins(problem).map((pin) => stepOf(model, pin)).filter((step) => !step || !hasBegun(step, model)).length,
    asBaseline: (waiting) => unlessAborted(whole, waiting),
  };
  const moves = new Moves(plan, (isTrying) => {
    const always = { "open-move": () => moves.openForm() };
    const others = { improve: () => improve(plan), "open-replan": () => openReplan(plan), "open-promise": () => openPromise(plan) };
    offer(isTrying ? always : { ...always, ...others, "open-lists": openLists, download });
  });
  moves.begin();
}

async function showOrigin(job, signal) {
  const parent = job.labels.from && (await findJob(job.labels.from, signal));
  const [source, entries, notes] = [sourceOf(job, parent), linesOf(job, "entry"), linesOf(job, "note")];
  document.title = `${nameOf(job)} – lotwise`;
  byId("plan-name").textContent = nameOf(job);
  byId("origin").replaceChildren(
    tag("p", {}, [`${kindOf(job)} of ${madeAt(job)}. `, ...(source.some(Boolean) ? ["From: ", ...source, ". "] : []), entries.join(" ")]),
    fileNotes(notes),
  );
}

function improve(plan) {
  const { pinned } = plan;
  const made = { kind: "Improved plan", from: plan.job, entries: pinned ? [`Keeps ${counted(pinned, "pinned run")} in place.`] : [] };
  const start = async (signal) => submit(await plan.asBaseline(signal), { time_limit: searchTime() }, made, signal);
  working("Starting the search", start).catch((error) => showFailure(error, "The search did not start."));
}

function openLists() {
  const who = byId("list-for");
  showPart("day-list");
  who.value = who.querySelector("optgroup").lastChild.value; // every machine
  who.dispatchEvent(new Event("change"));
  byId("list-day").focus();
}

async function saveWorkbook(job, signal) {
  const url = URL.createObjectURL(await call(`${pathOf(job.id)}?format=xlsx`, { read: "blob", signal })); // a plain link has no token
  tag("a", { href: url, download: `${nameOf(job)}, ${kindOf(job).toLowerCase()} of ${madeAt(job).replace(":", ".")}.xlsx` }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
