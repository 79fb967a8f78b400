// The bar at the foot of the window: what is going on, or what a move would do.

import { tag } from "../../report/scripts/dom.js";
import { button, byId, failure } from "./forms.js";
import { listJobs } from "./jobs.js";

const [SHOW_PROGRESS, EXPLAIN_WAIT] = [1000, 3000]; // after so many milliseconds of a wait
let resting = []; // what it shows while no call is under way
let work = null;

function draw(content = [], actions = []) {
  const bar = byId("bar");
  const hadFocus = bar.contains(document.activeElement);
  bar.hidden = !content.length;
  bar.replaceChildren(tag("div", { class: "says" }, content), tag("div", { class: "choices" }, actions));
  byId("said").textContent = bar.hidden ? "" : bar.firstChild.innerText;
  document.body.style.setProperty("--bar", `${bar.offsetHeight}px`);
  if (hadFocus) (actions[0] ?? byId("chart"))?.focus({ preventScroll: true });
}

export function showBar(content = [], actions = []) {
  resting = [content, actions];
  if (!work) draw(...resting);
}

export const cancelWork = () => work?.abort();

/** Shows that `task(signal)` is under way, and lets the planner cancel it. A new task cancels the one before. */
export async function working(text, task) {
  cancelWork();
  const own = (work = new AbortController());
  const note = tag("small");
  const line = tag("p", {}, [tag("strong", {}, text), " ", note]);
  draw([line], [button("Cancel", cancelWork)]);
  const timers = [
    setTimeout(() => line.after(tag("progress", { "aria-label": text })), SHOW_PROGRESS),
    setTimeout(() => explainWait(note, own.signal), EXPLAIN_WAIT),
  ];
  try {
    return await task(own.signal);
  } finally {
    timers.forEach(clearTimeout);
    if (work === own) {
      work = null;
      draw(...resting);
    }
  }
}

async function explainWait(note, signal) {
  const { jobs } = await listJobs({ state: "JOB_STATE_RUNNING", page_size: 1 }, signal).catch(() => ({}));
  if (jobs?.length) note.textContent = "The server is searching for a plan too, and this may have to wait for it.";
}

/** Shows why a call failed, until the planner has read it. */
export function showFailure(error, heading) {
  const content = failure(error, heading);
  if (content.length) draw(content, [button("Close", () => draw(...resting))]);
}
