// The list of one machine or person for one day, on the screen and on one sheet of paper.

import { counted, element, labelledTable, tag } from "./dom.js";
import { orderButton } from "./followed.js";
import { closedTime, peopleOf } from "./model.js";

const PAPER_HEIGHT = 680; // in pixels, at the width that gantt.css gives it: what fits A4 and Letter on their sides
const FONT_SIZES = [13, 12, 11, 10, 9, 8, 7];
const TO_FILL = ["Actual start", "Actual end", "Actual quantity"]; // as the workbook heads them

/** Draws it into an element, in place of what is there. `plan` is a chart's. */
export function drawDayList(root, plan) {
  const days = plan.clock.days(...plan.work, plan.now ?? plan.work[0]);
  const groups = [["Machines", "Every machine", plan.machines], ["People", "Everyone", plan.people]].filter(([, , all]) => all.length);
  const choices = [];
  const option = (text, subjects) => element("option", { value: choices.push(subjects) - 1 }, text);
  const who = tag("select", { id: "list-for", "aria-label": "Machine or person" }, groups.map(([label, every, all]) =>
    tag("optgroup", { label }, [...all.map((each) => option(nameOf(each), [each])), option(every, all)])));
  const when = tag("select", { id: "list-day", "aria-label": "Day" }, days.map(({ text }) => element("option", {}, text)));
  const printer = tag("button", { type: "button", id: "print-list" }, "Print list");
  const [screen, paper] = [tag("div", { class: "lists" }), tag("div", { class: "paper", "aria-hidden": true })];

  function sheets(onPaper) {
    const [subjects, day] = [choices[who.value], days[when.selectedIndex]];
    const lists = subjects.map((subject) => [subject, subject.steps ? runsOn(subject, day) : dutiesOn(plan, subject, day)]);
    return lists.filter(([, rows]) => rows.length).map(([subject, rows]) => sheet(plan, subject, day, rows, onPaper));
  }

  function show() {
    const lists = sheets(false);
    printer.disabled = !lists.length;
    screen.replaceChildren(...(lists.length ? lists : [tag("p", { class: "aside" }, "No work on this day.")]));
  }

  who.onchange = when.onchange = show;
  printer.onclick = () => {
    paper.replaceChildren(...sheets(true));
    for (const each of paper.children) fitToPaper(each);
    addEventListener("afterprint", () => paper.replaceChildren(), { once: true });
    print();
  };
  const toolbar = tag("div", { class: "toolbar" }, [who, when, tag("div", { class: "buttons" }, printer)]);
  root.classList.add("day-list");
  root.replaceChildren(tag("header", {}, [tag("h2", {}, "Day list"), toolbar]), screen, paper);
  // It opens on the first work that is still to do.
  const coming = plan.steps.filter(({ end }) => end > (plan.now ?? -Infinity));
  const first = coming.reduce((time, step) => Math.min(time, Math.max(step.setupStart, plan.now ?? -Infinity)), Infinity);
  const today = days.findIndex(({ to }) => to > first);
  when.selectedIndex = today < 0 ? days.length - 1 : today;
  who.value = Math.max(0, plan.machines.findIndex((machine) => runsOn(machine, days[when.selectedIndex]).length));
  show();
}

const nameOf = (subject) => subject.name ?? subject.id;

/** The steps that are set up or run on that day, and do not only pause through it. */
function runsOn(machine, day) {
  const goesOn = (step, from, to) => {
    const [start, end] = [Math.max(from, day.from), Math.min(to, day.to)];
    return end - start > closedTime(step.pauses, start, end) && start < end;
  };
  const isInstant = ({ start, end, state }) => start === end && day.from <= start && start < day.to && state !== "done";
  const isDue = (step) => isInstant(step) || goesOn(step, step.setupStart, step.setupEnd) || goesOn(step, step.start, step.end);
  return inTurn(machine.steps.filter(isDue).map((step) => ({ step, start: step.start, end: step.end })));
}

/** A person's setups and runs. What goes on after a pause of the work, such as a break, stays one row. */
function dutiesOn({ steps }, person, day) {
  const rows = [];
  for (const step of steps) {
    for (const { start, end } of step.staff.filter((each) => each.person === person && each.start < day.to && each.end > day.from)) {
      const [last, work] = [rows.at(-1), start < step.start ? "Setup" : "Run"];
      const goesOn = last?.step === step && last.work === work && closedTime(step.pauses, last.end, start) >= start - last.end;
      if (goesOn) last.end = Math.max(last.end, end);
      else rows.push({ step, start, end, work });
    }
  }
  return inTurn(rows);
}

const inTurn = (rows) => rows.sort((one, other) => one.start - other.start || one.end - other.end);

function sheet({ clock, name, now, isReplan }, subject, day, rows, onPaper) {
  // A time on another day may break after its date, and nowhere else.
  const time = (instant, ending) => clock.timeOn(day, instant, ending).split(", ").flatMap((part) => [" ", tag("span", {}, part)]).slice(1);
  const isMachine = Boolean(subject.steps);
  const columns = [
    ["Order", ({ step }) => (onPaper ? step.order.id : orderButton(step.order))],
    ["Product", ({ step }) => step.order.product],
    ["Description", ({ step }) => step.order.description, "text"],
    ["Customer", ({ step }) => step.order.customer, "text"],
    ["Batch", ({ step }) => step.batch.id],
    ["Size", ({ step }) => step.batch.size.toLocaleString("en"), "figure"],
    ["Operation", ({ step }) => [step.operation, step.task].filter(Boolean).join(" "), "text"],
    ["Machine", ({ step }) => !isMachine && step.machine.id, "text"],
    ["Work", ({ work }) => work],
    ["Load", ({ step }) => step.members && `${step.load}`, "figure"],
    ["Setup", ({ step }) => isMachine && step.setupStart < step.start && time(step.setupStart), "figure time setup"],
    ["Start", ({ start }) => time(start), "figure time"],
    ["End", ({ end }) => time(end, true), "figure time"],
    ["People", ({ step }) => isMachine && peopleOf(step).join(", "), "text"],
    ["Status", ({ step }) => step.status],
  ]
    .map(([title, value, className = ""]) => ({ title, className, cells: rows.map((row) => value(row) || "") }))
    .filter(({ cells }) => cells.some(Boolean));
  if (onPaper && isMachine) columns.push(...TO_FILL.map((title) => ({ title, className: "to-fill", cells: rows.map(() => "") })));
  const body = rows.map(({ step }, index) =>
    element("tr", { className: step.state ?? "" }, columns.map(({ className, cells }) => element("td", { className }, cells[index]))));
  const origin = now !== null && `${isReplan ? "Replanned" : "Planned"} from ${clock.instant(now)}`;
  const about = [counted(rows.length, isMachine ? "run" : "task"), onPaper && name, onPaper && origin].filter(Boolean);
  return tag("article", {}, [
    tag("header", {}, [
      tag("h3", {}, [nameOf(subject), " ", tag("span", {}, subject.description ?? "")]),
      tag("strong", {}, day.text),
      tag("small", {}, about.join(" · ")),
    ]),
    tag("div", { class: "scroll" }, labelledTable(columns.map(({ title }) => title), body)),
  ]);
}

/** Takes the largest type with which a list fits one sheet. One that none fits goes on over more, in a middle size. */
function fitToPaper(list) {
  const fitsWith = (size, height) => {
    list.style.fontSize = `${size}px`;
    return list.offsetHeight <= height && list.querySelector("table").offsetWidth <= list.offsetWidth;
  };
  if (!FONT_SIZES.some((size) => fitsWith(size, PAPER_HEIGHT))) FONT_SIZES.slice(3).some((size) => fitsWith(size, Infinity));
}
