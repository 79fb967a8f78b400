// Draws the work in one row: setups and runs.

import { eachClosure, waitsForRun } from "./model.js";
import { paintLoadLabel, paintStepLabel } from "./paint-labels.js";
import { INK, STATE_COLOURS, colourOf } from "./pen.js";

const DETAIL = 4; // a run narrower than this many pixels is a plain stripe

/** Draws either the runs that stand out or those that are dimmed. */
export function paintRuns(pen, scene, row, standing) {
  const wanted = (run) => scene.shows(run) && run.steps.some((step) => scene.stands(step)) === standing;
  for (const lane of row.lanes) {
    const [y, height] = [scene.y(row) + lane.top, lane.height];
    const runs = lane.runs.filter(wanted);
    for (const run of runs) paintSetup(pen, scene, run, y, height, standing);
    let lastPixel = NaN; // of many runs in one pixel, only the first is drawn, and any that is late, broken or has a state
    for (const run of runs) {
      const [pixel, step] = [Math.round(scene.x(run.to)), run.steps[0]];
      const hidden = pixel === lastPixel && run.heldUntil - run.from < scene.perPixel;
      if (!hidden || step.order.late || step.violations || (scene.byState && step.state !== "done" && step.state)) paintRun(pen, scene, run, y, height, standing);
      lastPixel = pixel;
    }
  }
}

/** In an order's row, the line on which each batch waits and moves. */
export function paintBatchLines(pen, scene, row) {
  for (const lane of row.lanes) {
    const y = Math.floor(scene.y(row) + lane.top + lane.height / 2);
    for (const { start, end } of lane.batches) pen.box(scene.x(start), y, scene.x(end) - scene.x(start), 1, INK.faint);
  }
}

/** The pixels of a stretch of work, cut where it pauses for long enough to be seen. */
function workedPieces(scene, pauses, from, to) {
  const pieces = [[Math.round(scene.x(from)), Math.round(scene.x(to))]];
  if (pieces[0][1] - pieces[0][0] < DETAIL) return pieces;
  eachClosure(pauses, Math.max(from, scene.from), Math.min(to, scene.to), (start, end) => {
    if (end - start < 2 * scene.perPixel) return;
    const last = pieces.at(-1);
    pieces.push([Math.round(scene.x(end)), last[1]]);
    last[1] = Math.round(scene.x(start));
  });
  return pieces;
}

function paintSetup(pen, scene, run, y, height, standing) {
  const { pauses, setupStart, setupEnd, start } = run.steps[0];
  const inset = scene.byOrder ? height / 5 : 0;
  if (waitsForRun(run.steps[0]) && start - setupEnd >= 2 * scene.perPixel) {
    const [from, to] = [setupEnd, start].map((time) => Math.round(scene.x(time)));
    pen.waitMark(from, y + inset, to - from, height - 2 * inset, standing ? INK.muted : INK.dimmed);
  }
  if (setupEnd - setupStart < scene.perPixel / 2) return;
  const pieces = workedPieces(scene, pauses, setupStart, setupEnd);
  const [left, right] = [pieces[0][0], pieces.at(-1)[1]];
  const fill = !standing ? INK.grid : right - left < 3 ? INK.faint : pen.hatch;
  if (pieces.length > 1) pen.band(left, y, right - left, height, standing ? INK.faint : INK.dimmed);
  for (const [from, to] of pieces) pen.box(from, y + inset, to - from, height - 2 * inset, fill);
}

function paintRun(pen, scene, run, top, laneHeight, standing) {
  const { pauses, start, end } = run.steps[0];
  const pieces = workedPieces(scene, pauses, Math.min(start, end), run.to);
  const [left, right] = [pieces[0][0], pieces.at(-1)[1]];
  const shared = run.steps.length > 1;
  const height = laneHeight / run.steps.length;
  if (right - left >= DETAIL && !shared) pieces.at(-1)[1] -= 1; // a hairline between neighbours
  run.steps.forEach((step, index) => {
    const gap = shared && height > 4 && index < run.steps.length - 1 ? 1 : 0;
    paintStep(pen, scene, step, pieces, top + index * height, height - gap);
  });
  if (shared && right - left >= DETAIL) {
    pen.outline(left + 0.5, top + 0.5, right - left - 1, laneHeight - 1, standing ? INK.text : INK.faint);
    if (standing && height < 11) paintLoadLabel(pen, scene, run, pieces, top, laneHeight);
  }
}

function fillOf({ byState, crowded }, { state, order, batch }) {
  if (byState || state === "done") return STATE_COLOURS[state ?? "unchanged"];
  return crowded ? (order.late ? INK.lateCrowd : INK.crowd) : colourOf(batch.colour);
}

function paintStep(pen, scene, step, pieces, y, height) {
  const standing = scene.stands(step);
  const fill = standing ? fillOf(scene, step) : INK.dimmed;
  const [left, right] = [pieces[0][0], pieces.at(-1)[1]];
  const inspected = step.processingEnd < step.end ? Math.round(scene.x(step.processingEnd)) : Infinity;
  const least = standing && scene.followed ? 3 : 1;
  if (pieces.length > 1) pen.band(left, y, right - left, height, fill);
  if (step.heldUntil > step.end) {
    pen.band(right, y, scene.x(step.heldUntil) - right, height, standing ? INK.text : fill);
  }
  for (const [from, to] of pieces) {
    const width = Math.max(least, to - from);
    pen.box(from, y, width, height, fill);
    if (!standing) continue;
    if (to > inspected) pen.box(Math.max(from, inspected), y, to - Math.max(from, inspected), height, pen.dots);
    if (step.state && width >= DETAIL) pen.stateMark(step.state, from, y, width, height);
    if (step.order.late) pen.lateMark(from, y, width, height);
    if (scene.followed) pen.outline(from + 0.5, y + 0.5, width - 1, height - 1, INK.text);
  }
  if (step.violations) pen.brokenMark(left, y, right - left, height);
  if (standing && right - left >= DETAIL && height >= 10) paintStepLabel(pen, scene, step, pieces, y, height);
}
