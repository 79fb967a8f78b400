// The text on a run. Each label is a list of texts from the fullest to the shortest, and the first that fits is
// written. Only a wide bar cuts one short, because the first few letters of one id could pass for another.

import { fontOf } from "./pen.js";

const [NAME_FONT, SMALL_FONT, SECOND_FONT] = [fontOf(11, 550), fontOf(9.5), fontOf(10, 400)];
const [MARGIN, WIDE] = [4, 90];
const TWO_LINES = 28; // the least height for them

export function paintStepLabel(pen, scene, { order, batch, operation, machine }, pieces, y, height) {
  const space = widestPiece(scene, pieces);
  if (scene.byOrder) {
    return write(pen, [`${operation} · ${machine.id} · ${batch.size}`, machine.id], space, y, height);
  }
  const names = scene.plan.orders.length > 1 ? [order.id, order.shortId] : [batch.id];
  const parts = `${batch.size} × ${order.product}`;
  const contents = [`${parts} · ${operation}`, parts, `× ${batch.size}`];
  const twoLines = height >= TWO_LINES && pen.width(contents.at(-1), SECOND_FONT) <= space[1] - space[0] - MARGIN;
  if (twoLines && writeLevel(pen, names, space, y + height / 2 - 6, [NAME_FONT, SMALL_FONT])) {
    return writeLevel(pen, contents, space, y + height / 2 + 7, [SECOND_FONT]);
  }
  const shortest = scene.plan.orders.length > 1 ? names : [`× ${batch.size}`];
  const full = [`${names[0]} · ${contents[0]}`, `${names[0]} · ${parts}`, `${names[0]} × ${batch.size}`];
  write(pen, [...full, ...shortest], space, y, height);
}

export function paintLoadLabel(pen, scene, { steps }, pieces, y, height) {
  const batches = `${steps.length} batches`;
  write(pen, [`Load ${steps[0].load} · ${batches}`, batches], widestPiece(scene, pieces), y, height);
}

function widestPiece(scene, pieces) {
  const seen = pieces.map(([from, to]) => [Math.max(from, scene.left), Math.min(to, scene.width)]);
  return seen.reduce((one, other) => (other[1] - other[0] > one[1] - one[0] ? other : one));
}

function write(pen, texts, [from, to], y, height) {
  if (to - from < 9) return;
  const [middle, shortest] = [y + height / 2, texts.at(-1)];
  if (writeLevel(pen, texts, [from, to], middle + 0.5, height < 14 ? [SMALL_FONT] : [NAME_FONT, SMALL_FONT])) return;
  if (to - from >= WIDE) pen.text(pen.shortened(shortest, SMALL_FONT, to - from - 8), from + 5, middle, SMALL_FONT);
  else if (pen.width(shortest, SMALL_FONT) <= height - 3) pen.upright(shortest, (from + to) / 2, middle, SMALL_FONT);
}

function writeLevel(pen, texts, [from, to], y, fonts) {
  for (const font of fonts) {
    const text = texts.find((each) => pen.width(each, font) <= to - from - MARGIN);
    if (text === undefined) continue;
    pen.text(text, from + Math.min(5, (to - from - pen.width(text, font)) / 2), y, font);
    return true;
  }
  return false;
}
