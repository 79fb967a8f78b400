// Draws a scene, layer by layer from the back.

import { clamp } from "./dom.js";
import { eachClosure } from "./model.js";
import { paintBatchLines, paintRuns } from "./paint-runs.js";
import { INK, Pen, fontOf } from "./pen.js";
import { boxOf } from "./rows.js";
import { DUE_STRIP } from "./scene.js";
import { distinctTitle } from "./titles.js";

const [TITLE_FONT, NOTE_FONT, TICK_FONT] = [fontOf(12.5), fontOf(10.5, 400), fontOf(11, 400)];

export function paintScene(context, scene) {
  const pen = new Pen(context);
  const { left, top, width, height, visibleRows } = scene;
  const ticks = scene.plan.clock.ticks(scene.from, scene.to, scene.perPixel);
  pen.box(0, 0, width, height, "white");
  pen.clipped(left, top, width - left, height - top, () => {
    for (const { time } of ticks.minor) pen.box(Math.round(scene.x(time)), top, 1, height, INK.grid);
    for (const row of visibleRows) if (row.machine) paintClosed(pen, scene, row);
    paintFrozenZone(pen, scene);
    for (const { time } of ticks.major) pen.box(Math.round(scene.x(time)), top, 1, height, INK.rule);
    for (const row of visibleRows) pen.box(left, scene.y(row) + row.height - 1, width, 1, INK.rule);
    for (const row of visibleRows) paintBatchLines(pen, scene, row);
    for (const row of visibleRows) paintRuns(pen, scene, row, false);
    if (scene.followed && !scene.byOrder) paintRoute(pen, scene);
    for (const row of visibleRows) paintRuns(pen, scene, row, true);
    for (const row of visibleRows) {
      for (const each of row.order ? [...row.order.demands, row.order] : []) paintDue(pen, scene, row, each);
    }
    if (!scene.rows.length) pen.text("No order matches.", left + 12, top + 24, TITLE_FONT, INK.muted);
  });
  pen.clipped(0, top, left, height - top, () => visibleRows.forEach((row) => paintTitle(pen, scene, row)));
  pen.clipped(left, 0, width - left, height, () => {
    paintAxis(pen, scene, ticks);
    paintDueStrip(pen, scene);
    if (scene.plan.now !== null) paintDateLine(pen, scene, scene.plan.now, "Now", INK.accent);
    if (scene.followed) paintFollowedDates(pen, scene);
  });
  pen.text(scene.plan.clock.title, 2, scene.axisHeight - 12, TICK_FONT, INK.muted);
  if (scene.dues.length) pen.text("Due dates", 2, top - DUE_STRIP / 2, TICK_FONT, INK.muted);
  pen.box(0, top - 1, width, 1, INK.faint);
  pen.box(left - 1, 0, 1, height, INK.rule);
}

/** Wide enough for the longest title, within reason. */
export function titleWidthOf(rows) {
  const pen = new Pen(new OffscreenCanvas(1, 1).getContext("2d"));
  const widthOf = (row) => pen.width(row.title, TITLE_FONT) + (row.order ? pen.width(row.note, NOTE_FONT) + 22 : 0);
  return Math.min(260, rows.reduce((most, row) => Math.max(most, widthOf(row) + 18), 104));
}

function paintClosed(pen, scene, row) {
  eachClosure(row.machine, scene.from, scene.to, (start, end) => {
    pen.box(scene.x(start), scene.y(row), scene.x(end) - scene.x(start), row.height, INK.closed);
  });
}

function paintFrozenZone(pen, scene) {
  const { now, frozenUntil } = scene.plan;
  if (frozenUntil > now) pen.box(scene.x(now), scene.top, scene.x(frozenUntil) - scene.x(now), scene.height, INK.frozen);
}

function paintTitle(pen, scene, row) {
  const [y, late] = [scene.y(row), row.order?.late];
  const followed = row.order && row.order === scene.followed;
  if (followed || (row.machine && row.machine === scene.foundMachine)) pen.box(0, y, scene.left, row.height, INK.rule);
  pen.box(0, y + row.height - 1, scene.left, 1, INK.grid);
  const room = scene.left - (late ? 24 : 10);
  if (row.room !== room) {
    const fits = (text) => pen.width(text, TITLE_FONT) <= room;
    const others = fits(row.title) ? [] : scene.allRows.map((each) => each.title);
    Object.assign(row, { room, shortTitle: distinctTitle(row.title, others, fits) });
  }
  const title = row.shortTitle;
  const stacked = row.note && row.height >= 36;
  const seen = (Math.max(y, scene.top) + Math.min(y + row.height, scene.height)) / 2; // a tall row may be partly in view
  const middle = row.height > 48 ? clamp(seen, y + 18, y + row.height - 18) : y + row.height / 2;
  pen.text(title, 2, stacked ? middle - 7 : middle, TITLE_FONT, late ? INK.late : INK.text);
  const indent = stacked ? 0 : pen.width(title, TITLE_FONT) + 7;
  const note = pen.shortened(row.note, NOTE_FONT, room - indent);
  pen.text(note, 2 + indent, middle + (stacked ? 8 : 1), NOTE_FONT, INK.muted);
  if (late) pen.due(scene.left - 13, middle, true);
}

function paintAxis(pen, scene, { major, minor }) {
  const font = fontOf(11.5, 600);
  major.forEach(({ time, text }, index) => {
    const x = Math.max(scene.x(time), scene.left - 1);
    const room = (major[index + 1] ? scene.x(major[index + 1].time) : scene.width) - x - 10;
    pen.box(Math.round(x), 0, 1, scene.top, INK.rule);
    const fitting = [text, text.replace(/ \w+$/, "")].find((each) => pen.width(each, font) <= room);
    if (fitting) pen.text(fitting, x + 6, 13, font);
  });
  for (const { time, text } of minor) {
    const x = Math.round(scene.x(time));
    pen.box(x, scene.axisHeight - 18, 1, 18, INK.rule);
    const fits = x + 5 + pen.width(text, TICK_FONT) <= scene.width;
    if (fits) pen.text(text, x + 5, scene.axisHeight - 11, TICK_FONT, INK.muted);
  }
}

function paintDueStrip(pen, scene) {
  if (!scene.dues.length) return;
  const y = scene.top - DUE_STRIP / 2;
  pen.box(scene.left, scene.axisHeight, scene.width, 1, INK.grid);
  // Dates too near each other to tell apart share one mark. If any of them is missed, the mark is for those.
  const marks = [];
  for (const order of scene.namedDues) {
    if (order.due < scene.from || order.due > scene.to) continue;
    const x = scene.x(order.due);
    if (x - (marks.at(-1)?.x ?? -Infinity) >= 11) marks.push({ x, orders: [] });
    marks.at(-1).orders.push(order);
  }
  marks.forEach(({ x, orders }, index) => {
    const lateOrders = orders.filter((order) => order.lateness > 0);
    const late = lateOrders.length > 0;
    const named = late ? lateOrders : orders;
    const room = x - (index ? marks[index - 1].x + 8 : scene.left) - 9;
    const names = named.length <= 3 ? [named.map((order) => order.id).join(", ")] : [];
    const others = named.some((each) => each.isDemand) ? "due" : "orders";
    const texts = named.length > 1 ? [...names, `${named.length} ${late ? "late" : others}`] : names;
    const text = texts.find((each) => pen.width(each, NOTE_FONT) <= room);
    pen.due(x, y, late);
    if (text) pen.text(text, x - 8 - pen.width(text, NOTE_FONT), y + 0.5, NOTE_FONT, late ? INK.late : INK.muted);
  });
}

/** The due date of a row's order, or of a demand that it supplies. */
function paintDue(pen, scene, row, { due, lateness, hasDueMark }) {
  if (!hasDueMark) return;
  const [x, y] = [scene.x(due), scene.y(row)];
  if (lateness) pen.box(x, y + row.height - 4, scene.x(due + lateness) - x, 1.5, INK.late);
  pen.box(x - 0.5, y + 2, 1, row.height - 5, lateness ? INK.late : INK.text);
  pen.due(x, y + row.height / 2, lateness > 0);
}

function paintFollowedDates(pen, scene) {
  const { release, due, deadline, needDate, lateness } = scene.followed;
  if (needDate !== null) paintDateLine(pen, scene, needDate, "Need date", INK.muted);
  if (due !== null) paintDateLine(pen, scene, due, "Due", lateness ? INK.late : INK.text);
  if (release > 0) paintDateLine(pen, scene, release, "Release", INK.muted);
  if (deadline !== null && deadline !== due) paintDateLine(pen, scene, deadline, "Deadline", INK.muted);
}

/** A named moment, as a line down the whole chart. */
function paintDateLine(pen, scene, time, name, colour) {
  if (time < scene.from || time > scene.to) return;
  const x = Math.round(scene.x(time)) + 0.5;
  pen.stroke(colour, 1, [4, 3], (path) => {
    path.moveTo(x, scene.top);
    path.lineTo(x, scene.height);
  });
  const width = pen.width(name, NOTE_FONT) + 10;
  const left = x + width > scene.width ? x - width : x;
  pen.box(left, scene.top, width, 15, colour);
  pen.text(name, left + 5, scene.top + 8, NOTE_FONT, "white");
}

/** Joins the steps of each batch of the followed order. */
function paintRoute(pen, scene) {
  const middle = (step) => {
    const run = scene.runOf.get(step);
    const { top, height } = boxOf(run, step);
    return scene.y(run.row) + top + height / 2;
  };
  pen.stroke(INK.accent, 1.2, [], (path) => {
    for (const { steps } of scene.followed.batches) {
      steps.slice(1).forEach((step, index) => {
        const [x0, y0, x1, y1] = [scene.x(steps[index].end), middle(steps[index]), scene.x(step.start), middle(step)];
        const bend = Math.max(8, (x1 - x0) / 2);
        path.moveTo(x0, y0);
        path.bezierCurveTo(x0 + bend, y0, x1 - bend, y1, x1, y1);
      });
    }
  });
}
