// Lets the planner take hold of a run in a chart: by pointer, or with the key M.

import { MINUTE } from "../../report/scripts/clock.js";
import { tag } from "../../report/scripts/dom.js";
import { closedTime, eachClosure } from "../../report/scripts/model.js";
import { hasBegun, machinesFor } from "./runs.js";

const GRAINS = [1, 5, 15, 30, 60].map((minutes) => minutes * MINUTE);
const SAME_TIME = 6; // pixels within which a drag to another machine keeps the run's time

/**
 * `onDrop` gets the step, its machine and its start, which is null for "as planned". `onKey` opens the form.
 * The chart may stay on the screen after `signal`, while the next plan loads.
 */
export function wireDragging(chart, { problem, onDrop, onKey, signal }) {
  const [ghost, label] = [tag("div", { id: "ghost", hidden: "" }), tag("span")];
  let [isCancelled, isWaiting, able] = [false, false, new Set()];
  ghost.append(label);
  chart.surface.append(ghost);
  chart.root.querySelector(".by-mouse").prepend("Drag a run to move it, or press ", tag("kbd", {}, "M"), " on it. ");
  chart.root.querySelector(".by-touch").prepend("To move a run, tap it and then drag it. ");

  chart.addEventListener("grab", (event) => {
    if (isWaiting || hasBegun(event.detail.step, chart.plan)) return; // a second move would cancel the first
    [isCancelled, able] = [false, machinesFor(event.detail.step, problem)];
    event.preventDefault();
  }, { signal });
  chart.addEventListener("drag", ({ detail: { step, machine, start } }) => {
    const { scene, view, plan } = chart;
    const time = snapped(chart, step, machine, start) ?? step.start;
    const row = view.byOrder ? view.runOf.get(step).row : view.rows.find((each) => each.machine === machine);
    const [x, y] = [scene.x(time), scene.y(row)];
    const box = { left: x, top: y + 3, width: Math.max(6, scene.x(time + step.end - step.start) - x), height: row.height - 6 };
    for (const [name, pixels] of Object.entries(box)) ghost.style[name] = `${pixels}px`;
    label.textContent = able.has(machine.id) ? `${machine.id}, ${plan.clock.instant(time)}` : `${machine.id} cannot do this operation`;
    ghost.hidden = isCancelled;
    ghost.classList.toggle("unable", !able.has(machine.id));
    ghost.classList.toggle("at-edge", x > scene.width - label.offsetWidth);
  });
  chart.addEventListener("drop", async ({ detail }) => {
    const start = detail && snapped(chart, detail.step, detail.machine, detail.start);
    isWaiting = Boolean(detail) && !isCancelled && (start !== null || detail.machine !== detail.step.machine);
    if (isWaiting) await onDrop(detail.step, detail.machine, start);
    [isWaiting, ghost.hidden] = [false, true];
  });
  addEventListener("keydown", ({ key }) => key === "Escape" && (ghost.hidden = isCancelled = true), { signal: chart.signal });
  chart.scroller.addEventListener("keydown", (event) => {
    if (event.key.toLowerCase() !== "m" || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    onKey();
  }, { signal });
}

/** Puts a dot on the start of each of these steps, since a moved run may be too thin to find by its colour. */
export function markPinned(chart, steps) {
  if (!steps.length) return;
  const dot = () => tag("span", { class: "pin" });
  const dots = steps.map(() => chart.surface.appendChild(dot()));
  const place = () => steps.forEach((step, index) => {
    const [{ scene }, run] = [chart, chart.view.runOf.get(step)];
    const [x, { y }] = [scene.x(step.start), scene.rectangle({ run, step })];
    dots[index].hidden = !scene.shows(run) || !scene.visibleRows.includes(run.row) || x < scene.left || y < scene.top;
    Object.assign(dots[index].style, { left: `${x}px`, top: `${y}px` });
  });
  const explain = () => chart.part("legend").append(tag("li", {}, [dot(), "Pinned"]));
  chart.addEventListener("draw", place);
  chart.addEventListener("rows", explain);
  explain();
  if (chart.scene) place(); // a chart behind another tab has not been drawn
}

/** A round time near the pointer, which is neither past nor one when the machine is closed. Null: the planned time. */
function snapped({ scene: { perPixel }, plan }, step, machine, start) {
  if (Math.abs(start - step.start) < SAME_TIME * perPixel) return null;
  const hasDates = !plan.clock.title; // only an axis of plain numbers has a title
  const grain = hasDates ? (GRAINS.find((each) => each >= 2 * perPixel) ?? GRAINS.at(-1)) : plan.clock.grain(300 * perPixel);
  const time = Math.max(plan.now ?? 0, Math.round(start / grain) * grain);
  let open = time;
  eachClosure(machine, time, Infinity, (from, to) => from <= open && (open = to));
  return open === time ? time : open + step.setupEnd - step.setupStart - closedTime(step.pauses, step.setupStart, step.setupEnd);
}
