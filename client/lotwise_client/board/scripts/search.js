// Follows a job's search: it draws each better plan, and lets the planner stop.

import { tag } from "../../report/scripts/dom.js";
import { showBar, showFailure, working } from "./bar.js";
import { button, byId } from "./forms.js";
import { findJob, hasEnded, hasPlan, pathOf } from "./jobs.js";
import { clearPage, drawMessage, drawPage, readPage } from "./report.js";
import { call, pause, Refused } from "./server.js";

const [SHORTEST_POLL, LONGEST_POLL] = [150, 1000]; // in milliseconds
const REST = 4; // times as long as a report took to write, so that the search keeps most of the processor

const fetchPage = async ({ id }, signal) => readPage(await call(`${pathOf(id)}?format=html`, { read: "text", signal }));
const clockText = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export async function requireJob(id, signal) {
  const job = await findJob(id, signal);
  if (job) return job;
  clearPage();
  throw new Refused("There is no such plan. It may have been deleted.");
}

/** Gives the job once it has ended, and its last page if it has one. */
export async function followSearch(job, signal) {
  if (hasEnded(job)) return { job, page: job.solution ? await openPlan(job, signal) : null };
  if (!byId("gantt").chart) drawMessage("The plan appears here as soon as there is one.");
  const showProgress = searchBar(job);
  let [page, drawn, restUntil] = [null, undefined, 0];
  for (let poll = SHORTEST_POLL; ; poll = Math.min(2 * poll, LONGEST_POLL)) {
    if (!hasEnded(job)) showProgress(job);
    const version = JSON.stringify(job.solution);
    if (version !== drawn && (hasEnded(job) || (hasPlan(job) && performance.now() >= restUntil))) {
      const began = performance.now();
      drawPage((page = await fetchPage(job, signal)));
      [drawn, restUntil] = [version, performance.now() + REST * (performance.now() - began)];
    }
    if (hasEnded(job)) break;
    await pause(poll, signal);
    job = await requireJob(job.id, signal);
  }
  showBar();
  return { job, page };
}

async function openPlan(job, signal) {
  try {
    const page = await working("Opening the plan", (opening) => fetchPage(job, opening));
    drawPage(page);
    return page;
  } catch (error) {
    if (error.name === "AbortError" && !signal.aborted) location.hash = ""; // cancelled, so there is nothing to show here
    throw error;
  }
}

/** Shows the bar of a search, and gives the function that updates it. */
function searchBar({ id, labels }) {
  const limit = parseFloat(labels.limit); // a job that was not made here has none
  const [title, detail] = [tag("strong", {}, "Searching"), tag("span")];
  const progress = tag("progress", { "aria-label": "Searching", max: limit || 1 });
  const stop = button("Stop", async () => {
    stop.disabled = true;
    await call(`${pathOf(id)}/cancel`, { method: "POST" }).catch((error) => {
      stop.disabled = false;
      showFailure(error, "The search was not stopped.");
    });
  }, "action primary");
  showBar([tag("p", {}, [title, " ", detail]), progress], [stop]);
  let [best, gain] = [undefined, ""];
  return (job) => {
    const [seconds, rank] = [parseFloat(job.elapsed ?? 0), hasPlan(job) && `${job.solution.metrics.firm_lateness} ${job.solution.objective_value}`];
    if (best !== undefined && rank !== best) gain = ` The last better plan came at ${clockText(seconds)}.`;
    best = rank;
    const isQueued = job.state === "JOB_STATE_QUEUED";
    title.textContent = isQueued ? "Waiting for the server." : hasPlan(job) ? "Improving the plan." : "Looking for a first plan.";
    detail.textContent = isQueued ? "" : `${clockText(seconds)} ${limit ? `of at most ${clockText(limit)}` : "so far"}.${gain}`;
    if (limit) progress.value = seconds;
    stop.textContent = hasPlan(job) ? "Stop and keep this plan" : "Stop";
  };
}
