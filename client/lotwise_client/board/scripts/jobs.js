// A plan is a job. Its labels say what it was made from: name, kind, file, from, limit, entry.N and note.N.

import { counted } from "../../report/scripts/dom.js";
import { recall } from "./drafts.js";
import { call } from "./server.js";

const [FEW_JOBS, MOST_JOBS] = [20, 1000]; // in a page of the list
const LONGEST_LABEL = 256;
const MOST_LINES = 28; // of entries, and of notes: a job has at most 64 labels
const WHEN = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });

export const SEARCH_TIMES = [["10s", "10 seconds"], ["60s", "1 minute"], ["300s", "5 minutes"], ["1800s", "30 minutes"]];
export const searchTime = () => recall("search")?.time_limit ?? "60s";

export const pathOf = (id) => `v1/jobs/${encodeURIComponent(id)}`;
export const linkTo = (id) => `#${new URLSearchParams({ plan: id })}`;
export const hasEnded = ({ state }) => ["JOB_STATE_SUCCEEDED", "JOB_STATE_FAILED", "JOB_STATE_CANCELLED"].includes(state);
export const hasPlan = ({ solution }) => solution?.objective_value !== undefined;
export const nameOf = ({ labels }) => labels.name || labels.file || "Plan";
export const kindOf = ({ labels }) => labels.kind ?? "Job";
export const madeAt = (job) => WHEN.format(new Date(job.submitted_at));

/** The labels `entry.N` or `note.N`, in their order. */
export function linesOf({ labels }, name) {
  return Array.from({ length: MOST_LINES + 1 }, (_, index) => labels[`${name}.${index + 1}`]).filter(Boolean);
}

/** Queues a job, and opens its plan. */
export async function submit(problem, options, { kind, file, from, entries = [], notes = [] }, signal) {
  const given = [["name", problem.name || (from && nameOf(from))], ["kind", kind], ["file", file], ["from", from?.id], ["limit", options.time_limit]];
  const labels = [...given, ...numbered("entry", entries), ...numbered("note", notes)].filter(([, text]) => text);
  const body = {
    problem,
    options,
    labels: Object.fromEntries(labels.map(([name, text]) => [name, clipped(text)])),
    request_id: `board-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`, // so that a repeated call makes no second job
  };
  const { job } = await call("v1/jobs", { body, signal });
  location.hash = linkTo(job.id);
}

function numbered(name, lines) {
  const rest = lines.length - MOST_LINES;
  const shown = rest > 1 ? [...lines.slice(0, MOST_LINES), `And ${counted(rest, "more line")}.`] : lines;
  return shown.map((text, index) => [`${name}.${index + 1}`, text]);
}

function clipped(text) {
  const characters = [...text];
  return characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL - 1).join("")}…` : text;
}

export function listJobs(parameters, signal) {
  return call(`v1/jobs?${new URLSearchParams(parameters)}`, { signal });
}

/** A job without its schedule, or null. For a large plant that is a thousandth of what GetJob and WatchJob send. */
export async function findJob(id, signal) {
  for (let parameters = { page_size: FEW_JOBS }; ; ) {
    const { jobs, next_page_token } = await listJobs(parameters, signal);
    const job = jobs.find((each) => each.id === id);
    if (job || !next_page_token) return job ?? null;
    parameters = { page_size: MOST_JOBS, page_token: next_page_token };
  }
}

export function outcomeOf(job) {
  if (job.state === "JOB_STATE_QUEUED") return "Waiting";
  if (!hasEnded(job)) return "Searching";
  if (job.state === "JOB_STATE_FAILED") return "Failed";
  if (!hasPlan(job)) return "No plan";
  const { late_orders, late_demands } = job.solution.metrics;
  const late = [late_demands && counted(late_demands, "demand"), late_orders && counted(late_orders, "order")].filter(Boolean);
  return late.length ? `${late.join(", ")} late` : "Nothing late";
}
