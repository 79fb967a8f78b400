// Fields, buttons and lists of faults.

import { counted, element, labelledTable, tag } from "../../report/scripts/dom.js";
import { Refused, withoutPlaces } from "./server.js";

const MOST_FAULTS = 500;
let lists = 0;

export const byId = (id) => document.getElementById(id);
export const aside = (text) => tag("p", { class: "aside" }, text);
export const bullets = (lines) => tag("ul", {}, lines.map((line) => tag("li", {}, line)));

export function button(text, onclick, className = "action") {
  return element("button", { type: "button", className, onclick }, text);
}

export const submitButton = (text) => tag("button", { class: "action primary" }, text);

/** An input that writes to `values[name]`. A value that is not there yet starts as `initial`. */
export function input(values, name, title, { initial = "", ...attributes } = {}) {
  const control = tag("input", { name, autocomplete: "off", ...attributes });
  return field(values, name, title, control, initial);
}

/** The same for a choice of [value, text]. */
export function select(values, name, title, choices, initial = choices[0]?.[0]) {
  const control = tag("select", { name }, choices.map(([value, text = value]) => element("option", { value }, text)));
  if (!choices.some(([value]) => value === values[name])) delete values[name];
  return field(values, name, title, control, initial);
}

/** The same for one of very many [value, description], found by typing. */
export function lookUp(values, name, title, choices) {
  const id = `choices-${lists++}`;
  const label = input(values, name, title, { list: id, required: "" });
  label.append(tag("datalist", { id }, choices.map(([value, text]) => element("option", { value }, text ?? ""))));
  return label;
}

function field(values, name, title, control, initial) {
  control.value = values[name] ??= initial;
  control.addEventListener("input", () => (values[name] = control.value));
  return tag("label", { class: "field" }, [tag("span", {}, title), control]);
}

export function itemAndQuantity(values, items) {
  const quantity = input(values, "quantity", "Quantity", { type: "number", min: 0, step: "any", required: "" });
  return tag("div", { class: "pair" }, [lookUp(values, "item", "Item", items), quantity]);
}

export function fileNotes(notes, isOpen = false) {
  return notes.length ? tag("details", isOpen ? { open: "" } : {}, [tag("summary", {}, `${counted(notes.length, "note")} on the files`), bullets(notes)]) : "";
}

function faultTable(faults) {
  const cell = (text) => tag("td", {}, text);
  const rows = faults.slice(0, MOST_FAULTS).map(({ field, message }) => tag("tr", {}, [cell(field), cell(message)]));
  const rest = faults.length - MOST_FAULTS;
  return tag("div", { class: "faults" }, [labelledTable(["Where", "What"], rows), rest > 0 ? aside(`And ${counted(rest, "more fault")}.`) : ""]);
}

/** What to show for a call that failed. One that was cancelled shows nothing, and a mistake of ours is logged too. */
export function failure(error, heading) {
  if (error.name === "AbortError") return [];
  if (!(error instanceof Refused)) reportError(error);
  const detail = error.faults?.some(({ field }) => field) ? faultTable(error.faults) : tag("p", {}, withoutPlaces(error).message);
  return [tag("div", { class: "failure", role: "alert" }, [tag("strong", {}, heading), detail])];
}
