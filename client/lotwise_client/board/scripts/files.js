// Files that the planner drops or chooses, as parts of a form: [part, File].

import { counted, element, tag } from "../../report/scripts/dom.js";
import { button } from "./forms.js";
import { call, Refused } from "./server.js";

const TABLE = /\.(csv|tsv|txt)$/i;
const OTHER_INPUT = /\.(xls.?|ods|json|toml)$/i; // the reader has advice for the workbooks that it cannot read
const isMapping = ({ name }) => /\.toml$/i.test(name);

/** An area that gives the files that are dropped on it, or in a folder that is, to `onFiles`. */
export function dropArea(id, text, onFiles) {
  const chooser = element("input", { id, type: "file", multiple: true, hidden: true });
  const area = tag("div", { class: "drop" }, [tag("p", {}, text), button("Choose files", () => chooser.click()), chooser]);
  // A copy, since a browser cannot send a file that has been saved again.
  const take = async (files) => files.length && onFiles(await Promise.all(files.map(async (file) => new File([await file.arrayBuffer()], file.name))));
  chooser.onchange = () => take([...chooser.files]).finally(() => (chooser.value = ""));
  area.ondragover = () => area.classList.add("over");
  area.ondragleave = () => area.classList.remove("over");
  area.ondrop = async ({ dataTransfer }) => {
    area.classList.remove("over");
    const items = [...dataTransfer.items].filter(({ kind }) => kind === "file");
    const found = items.map((item) => (item.webkitGetAsEntry()?.isDirectory ? filesIn(item.webkitGetAsEntry()) : item.getAsFile()));
    await take((await Promise.all(found)).flat());
  };
  return area;
}

/** The tables and the mapping of a folder, as the command line would take them. */
async function filesIn(folder) {
  const [reader, entries] = [folder.createReader(), []];
  for (let some; (some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) entries.push(...some);
  const wanted = entries.filter((each) => each.isFile && !/^(\.|~\$)/.test(each.name) && (TABLE.test(each.name) || isMapping(each)));
  return Promise.all(wanted.map((entry) => new Promise((resolve, reject) => entry.file(resolve, reject))));
}

/**
 * Adds files to the parts that are there. One CSV file joins the others, in place of its namesake, and any other
 * files replace the problem. A mapping stays for the export that it waits for, and for files of the same names.
 */
export function withFiles(parts, files) {
  const [mappings, added] = [files.filter(isMapping), files.filter((file) => !isMapping(file))];
  const old = parts.filter(([part]) => part === "problem").map(([, file]) => file);
  const others = old.filter(({ name }) => !added.some((file) => file.name === name));
  const joins = !added.length || (added.length === 1 && [...added, ...old].every(({ name }) => TABLE.test(name)));
  const isSameExport = joins || !old.length || others.length < old.length;
  const kept = parts.filter(([part]) => isSameExport && (part === "setting" || (part === "mapping" && !mappings.length)));
  const problem = [...(joins ? others : []), ...added];
  return [...problem.map((file) => ["problem", file]), ...kept, ...mappings.map((file) => ["mapping", file])];
}

/** The parts of a problem that the server offers. */
export async function offeredParts(name, signal) {
  const { files, settings } = await call(`board/problems/${encodeURIComponent(name)}`, { signal });
  const bytes = (base64) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return [...files.map(([part, file, base64]) => [part, new File([bytes(base64)], file)]), ...settings.map((each) => ["setting", each])];
}

export const jsonPart = (part, message) => [part, new File([JSON.stringify(message)], `${part}.json`)];
export const isJson = (parts) => parts.some(([part, file]) => part === "problem" && /\.json$/i.test(file.name));

export function namesOf(parts) {
  const names = parts.filter(([part]) => part !== "setting").map(([, file]) => file.name);
  const tables = names.filter((name) => TABLE.test(name));
  return (tables.length > 2 ? [counted(tables.length, "CSV file"), ...names.filter((name) => !TABLE.test(name))] : names).join(", ");
}

/** Gives {problem, notes}. The notes are the reader's, and the warnings with their cells. */
export async function readParts(parts, signal) {
  const stray = parts.find(([part, { name }]) => part !== "setting" && !TABLE.test(name) && !OTHER_INPUT.test(name));
  if (stray) throw new Refused(`${stray[1].name} is not a workbook, a CSV file, a mapping or a JSON file.`);
  const body = new FormData();
  for (const [part, value] of parts) body.append(part, value);
  const { problem, warnings, notes } = await call("v1/read", { body, signal }).catch((error) => {
    for (const fault of error.faults ?? []) fault.field = withOwnName(fault.field, parts);
    throw error;
  });
  const lines = [...warnings.map(({ field, message }) => [field, message].filter(Boolean).join(": ")), ...notes];
  return { problem, notes: lines.map((line) => withOwnName(line, parts)) };
}

/** The server names a file after its part, such as plan.xlsx, and the planner knows it by another name. */
function withOwnName(text, parts) {
  return text.replace(/^(problem|plan|mapping)\.(xlsx|json|toml)\b/, (name, part) => parts.find(([each]) => each === part)?.[1].name ?? name);
}
