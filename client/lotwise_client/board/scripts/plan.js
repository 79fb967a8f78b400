// The page of one plan: it follows the search, and then offers what can be done with the result.

import { counted, tag } from "../../report/scripts/dom.js";
import { showBar, showFailure, working } from "./bar.js";
import { hasBegun } from "./dragging.js";
import { bullets, button, byId } from "./forms.js";
import { sourceOf } from "./home.js";
import { findJob, hasEnded, hasPlan, kindOf, linesOf, madeAt, nameOf, pathOf, searchTime, submit } from "./jobs.js";
import { Moves, stepOf } from "./moves.js";
import { clearPage, drawPage, readPage, showPart } from "./plan-page.js";
import { allPins } from "./problems.js";
import { openPromise } from "./promise.js";
import { openReplan } from "./replan.js";
import { call, pause, Refused, unlessAborted } from "./server.js";
import { Times } from "./times.js";

const [SHORTEST_POLL, LONGEST_POLL] = [150, 1000];
const REST = 4; // times as long as a report took to write, so that the search keeps most of the processor

/** Enables the actions that are given, by their buttons' ids. */
function offer(actions) {
  for (const each of byId("actions").children) Object.assign(each, { disabled: !actions[each.id], onclick: actions[each.id] ?? null });
}

export async function showPlan(id, signal) {
  offer({});
  byId("plan").dataset.job = id;
  const { job, page } = await followSearch(id, signal);
  const download = () => working("Writing the workbook", (writing) => saveWorkbook(job, writing)).catch((error) => showFailure(error, "No workbook."));
  if (!page) clearSections(job);
  else if (job.error) showBar([tag("p", {}, [tag("strong", {}, "The search failed. This is its last plan. "), job.error])]);
  offer({ download: hasPlan(job) && download });
  if (!page?.data) return;

  const { problem } = await call(`${pathOf(id)}/problem`, { signal });
  // The schedule can be large, so it comes while the planner looks.
  const whole = call(pathOf(id), { signal }).then((response) => ({ ...problem, baseline: response.job.solution }));
  whole.catch(() => {}); // whoever needs it reports that
  const model = byId("gantt").chart.plan;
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

/** Draws each better plan until the job has ended. Gives the job, and its last page if it has one. */
async function followSearch(id, signal) {
  let [page, drawn, restUntil, progress] = [null, undefined, 0, null];
  for (let poll = SHORTEST_POLL, isFirst = true; ; poll = Math.min(2 * poll, LONGEST_POLL), isFirst = false) {
    const job = await findJob(id, signal);
    if (!job) {
      clearPage();
      throw new Refused("There is no such plan. It may have been deleted.");
    }
    if (isFirst) await showOrigin(job, signal);
    if (!hasEnded(job)) (progress ??= searchBar(job))(job);
    const version = JSON.stringify(job.solution);
    if (version !== drawn && (hasEnded(job) || (hasPlan(job) && performance.now() >= restUntil))) {
      const began = performance.now();
      const fetchPage = (loading) => call(`${pathOf(id)}?format=html`, { read: "text", signal: AbortSignal.any([signal, loading ?? signal]) });
      page = readPage(await (isFirst && hasEnded(job) ? working("Opening the plan", fetchPage) : fetchPage()));
      drawPage(page);
      [drawn, restUntil] = [version, performance.now() + REST * (performance.now() - began)];
    }
    if (hasEnded(job)) {
      showBar();
      return { job, page };
    }
    await pause(poll, signal);
  }
}

/** Shows the bar of a search, and gives the function that updates it. */
function searchBar({ id }) {
  const [title, detail] = [tag("strong", {}, "Searching"), tag("span")];
  const stop = button("Stop", async () => {
    stop.disabled = true;
    await call(`${pathOf(id)}/cancel`, { method: "POST" }).catch((error) => showFailure(error, "The search was not stopped."));
  }, "action primary");
  showBar([tag("p", {}, [title, " ", detail]), tag("progress", { "aria-label": "Searching" })], [stop]);
  return (job) => {
    const isQueued = job.state === "JOB_STATE_QUEUED";
    title.textContent = isQueued ? "Waiting for the server." : hasPlan(job) ? "Improving the plan." : "Looking for a first plan.";
    detail.textContent = isQueued ? "" : `${Math.round(parseFloat(job.elapsed ?? 0))} s so far.${hasPlan(job) ? " Stop when it is good enough." : ""}`;
    stop.textContent = hasPlan(job) ? "Stop and keep this plan" : "Stop";
  };
}

async function showOrigin(job, signal) {
  const parent = job.labels.from && (await findJob(job.labels.from, signal));
  const [source, entries, notes] = [sourceOf(job, parent), linesOf(job, "entry"), linesOf(job, "note")];
  document.title = `${nameOf(job)} – lotwise`;
  byId("plan-name").textContent = nameOf(job);
  byId("origin").replaceChildren(
    tag("p", {}, [`${kindOf(job)} of ${madeAt(job)}. `, ...(source.some(Boolean) ? ["From: ", ...source, ". "] : []), entries.join(" ")]),
    notes.length ? tag("details", {}, [tag("summary", {}, `${counted(notes.length, "note")} on the files`), bullets(notes)]) : "",
  );
}

function clearSections({ error }) {
  const text = error ? `The search failed. ${error}` : "The search was stopped before it had a plan.";
  drawPage({ data: null, sections: [tag("section", { id: "verdict", class: "card" }, tag("p", { class: "headline" }, text))], warnings: [] });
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
