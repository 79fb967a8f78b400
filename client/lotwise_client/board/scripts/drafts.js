// What the planner has typed, kept in the browser so that it outlives a reload.

const MOST_DRAFTS = 50;
let drafts = new Map();

function load() {
  try {
    drafts = new Map(JSON.parse(localStorage.getItem("drafts"))); // another tab may have written
  } catch {
    // Where the browser stores nothing, they last as long as the page.
  }
  return drafts;
}

export const recall = (key) => load().get(key);

/** With no value, it forgets the draft. */
export function remember(key, value) {
  load().delete(key);
  if (value !== undefined) drafts.set(key, value);
  try {
    localStorage.setItem("drafts", JSON.stringify([...drafts].slice(-MOST_DRAFTS)));
  } catch {
    // As in `load`.
  }
}
