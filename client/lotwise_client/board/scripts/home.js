// The first page: opening a problem, and the list of plans.

import { counted, tag } from "../../report/scripts/dom.js";
import { showFailure, working } from "./bar.js";
import { remember } from "./drafts.js";
import { dropArea, namesOf, offeredParts, readParts, withFiles } from "./files.js";
import { aside, bullets, button, byId, failure, fileNotes, select, submitButton } from "./forms.js";
import { SEARCH_TIMES, searchTime, submit } from "./jobs.js";
import { PlanList } from "./plan-list.js";
import { call } from "./server.js";

const GIVEN = "given"; // the name of the FILE of `lotwise board`
const THINGS = [["machines", "machine"], ["products", "product"], ["orders", "order"], ["demands", "demand"]];

/** `wanted` names an offered problem to open at once. */
export async function showHome(wanted, signal) {
  let parts = []; // what further files are added to
  let title = "";
  const open = (load) => working("Reading the files", async (reading) => {
    byId("opened").replaceChildren();
    title = "The problem";
    const opened = await load(reading);
    title = namesOf(opened);
    if (!opened.some(([part]) => part === "problem")) return byId("opened").append(aside(`Now add the export that ${title} is for.`));
    showProblem(await readParts(opened, reading), title);
  }).catch((error) => byId("opened").replaceChildren(...failure(error, `${title} cannot be planned yet.`)));
  const openOffered = (name) => open(async (reading) => {
    const opened = await offeredParts(name, reading);
    parts = name === GIVEN ? opened : []; // an example's mapping is not for the planner's own files
    return opened;
  });

  document.title = "Planning board – lotwise";
  const text = "Drop a workbook here, or an export’s CSV files with their mapping.";
  byId("new-files").replaceChildren(dropArea("problem-files", text, (files) => open(() => (parts = withFiles(parts, files)))));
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
    fileNotes(notes, notes.length <= 4),
  );
  start.focus();
}
