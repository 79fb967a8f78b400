// The form for a replan: the time, what has happened, and any files from the shop.

import { counted, element, tag } from "../../report/scripts/dom.js";
import { remember } from "./drafts.js";
import { dropArea, isJson, jsonPart, namesOf, readParts, withFiles } from "./files.js";
import { aside, button, input, select, submitButton } from "./forms.js";
import { SEARCH_TIMES, searchTime, submit } from "./jobs.js";
import { PanelForm } from "./panel.js";
import { movedOn, withoutPins } from "./problems.js";
import { Refused } from "./server.js";
import { DISRUPTIONS } from "./disruptions.js";

const STABILITY = [["STABILITY_HIGH", "Only to meet a due date"], ["STABILITY_MEDIUM", "For a clear gain"], ["STABILITY_LOW", "For any gain"]];

export function openReplan(plan) {
  const { times, problem, pinned } = plan;
  const form = new PanelForm("Replan", `replan ${plan.job.id}`);
  const { values } = form;
  const files = (plan.files ??= { lists: [], export: [] }); // they outlast the panel, but not the page
  values.disruptions ??= [];
  values.time_limit = searchTime();
  const now = input(values, "now", "Replan from", { ...times.input, min: times.text(times.now), required: "", initial: times.text(times.present) });
  const keep = element("input", { type: "checkbox", checked: !values.unpin, oninput: () => (values.unpin = !keep.checked) });
  const fields = [
    now,
    aside(`Work before this time has gone to plan, unless the shop’s files say otherwise. ${times.hint}`),
    tag("h3", {}, "What has happened"),
    ...disruptionFields(form, plan),
    tag("h3", {}, "Files from the shop"),
    fileField("list-files", "The plan’s workbook, with its dispatch lists filled in", files, "lists", (_, chosen) => chosen.map((file) => ["plan", file])),
    fileField("export-files", "A new export. It replaces what was entered for earlier plans.", files, "export", withFiles),
    tag("h3", {}, "How much may change"),
    input(values, "frozen", "Keep all runs as planned until (optional)", times.input),
    select(values, "stability", "Change a planned run", STABILITY, STABILITY.some(([level]) => level === problem.stability) ? problem.stability : "STABILITY_MEDIUM"),
    pinned ? tag("label", { class: "check" }, [keep, ` Keep ${counted(pinned, "pinned run")} in place`]) : "",
    select(values, "time_limit", "Search for up to", SEARCH_TIMES),
    tag("footer", {}, submitButton("Make the new plan")),
  ];
  form.open(fields, () => form.attempt("Starting the replan", "Not replanned.", (signal) => replan(plan, values, files, signal)));
}

function disruptionFields(form, plan) {
  const { values } = form;
  const list = tag("div");
  function draw(disruption) {
    const { title, fields } = DISRUPTIONS[disruption.kind];
    const remove = () => {
      values.disruptions.splice(values.disruptions.indexOf(disruption), 1);
      form.save();
      box.remove();
      adders[0].focus();
    };
    const box = tag("fieldset", {}, [tag("legend", {}, title), ...fields(disruption, plan, values.now), button("Remove", remove, "link")]);
    return list.appendChild(box);
  }
  const add = (kind) => {
    values.disruptions.push({ kind });
    draw(values.disruptions.at(-1)).elements[0].focus();
    form.save();
  };
  const adders = Object.entries(DISRUPTIONS).filter(([, each]) => each.isPossible(plan.problem)).map(([kind, { title }]) => button(`+ ${title}`, () => add(kind)));
  values.disruptions.forEach(draw);
  return [list, tag("div", { class: "adders" }, adders)];
}

function fileField(id, text, files, name, merge) {
  const chosen = tag("p", { class: "chosen" });
  const set = (parts) => {
    files[name] = parts;
    chosen.replaceChildren(...(parts.length ? [tag("strong", {}, namesOf(parts)), " ", button("Remove", () => set([]), "link")] : []));
  };
  const area = dropArea(id, text, (dropped) => set(merge(files[name], dropped)));
  area.append(chosen);
  set(files[name]);
  return area;
}

async function replan(plan, values, files, signal) {
  const { times } = plan;
  const now = times.read(values.now);
  remember("search", { time_limit: values.time_limit });
  let { problem, notes } = await readShop(plan, values, files, signal);
  if (!files.export.length && values.unpin) problem = withoutPins(problem);
  const frozen = values.frozen ? times.read(values.frozen) : null;
  problem = { ...problem, ...times.field("frozen_until", frozen), stability: values.stability, change_penalty: 0 };
  const titles = new Map(); // of what was entered, by its path in the problem
  for (const disruption of values.disruptions) {
    const { title, add } = DISRUPTIONS[disruption.kind];
    const [changed, path] = add(problem, disruption, times);
    if (!path) throw new Refused(`${title}: the new export has no “${disruption.id}”.`);
    titles.set(path, `${title}, ${disruption.id}`);
    problem = changed;
  }
  const entries = values.disruptions.map((disruption) => DISRUPTIONS[disruption.kind].words(disruption, plan));
  if (now > times.now) entries.unshift(`Planned from ${plan.model.clock.instant(now)}.`);
  if (frozen > now) entries.push(`Frozen until ${plan.model.clock.instant(frozen)}.`);
  const made = { kind: "Replan", from: plan.job, file: namesOf([...files.export, ...files.lists]), entries, notes };
  await submit(problem, { time_limit: values.time_limit }, made, signal).catch((error) => {
    for (const fault of error.faults ?? []) fault.field = [...titles].find(([path]) => fault.field.startsWith(path))?.[1] ?? fault.field;
    throw error;
  });
}

/** Gives the problem at the new time, with the plan as its baseline and with what the files say. */
async function readShop(plan, values, files, signal) {
  const { times } = plan;
  const [whole, now] = [await plan.asBaseline(signal), times.read(values.now)];
  if (!files.export.length && !files.lists.length) return { problem: movedOn(whole, now, times), notes: [] };
  const followed = files.lists.length ? files.lists : [jsonPart("plan", whole.baseline)];
  if (!files.export.length) return readParts([jsonPart("problem", { ...movedOn(whole, now, times), baseline: undefined }), ...followed], signal);
  // An export may say when it was made. That stands, unless the planner has given a later time than the plan's.
  const read = (...setting) => readParts([...files.export, ...setting, ...followed], signal);
  if (isJson(files.export)) {
    const { problem, notes } = await read();
    return { problem: { ...problem, ...(now > times.now && times.field("now", now)) }, notes };
  }
  const setting = ["setting", `Now=${values.now.replace("T", " ")}`];
  if (now > times.now) return read(setting);
  return read().catch((error) => (error.faults?.[0]?.field === "now" ? read(setting) : Promise.reject(error)));
}
