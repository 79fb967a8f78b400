// The chart's colours, type and symbols. The legend draws with the same pen as the chart.

export const INK = {
  text: "#1b2733",
  muted: "#5b6876",
  faint: "#a9b4bf",
  grid: "#edf0f3",
  rule: "#d9dfe5",
  closed: "#ebeef1",
  frozen: "#3f9bd626",
  dimmed: "#d5dbe1",
  crowd: "#6f9cc6",
  lateCrowd: "#df8f88",
  accent: "#245a8d",
  late: "#b3261e",
};
// Light enough for dark text. Red is kept for what is late or broken.
const ORDER_COLOURS = ["#8db6dc", "#e6c27a", "#8fc7b0", "#b9a9d9", "#b7c784", "#7fc3d1", "#d9b099", "#9fabde"];
// A replan's runs by their state. All but done and unchanged have a mark too, for paper without colour.
export const STATE_COLOURS = {
  done: "#c4c9ce",
  running: "#62c48f",
  frozen: "#62aeea",
  moved: "#f3bd5c",
  new: "#c59bee",
  unchanged: "#b4cde4",
};
export const colourOf = (index) => ORDER_COLOURS[index % ORDER_COLOURS.length];
export const fontOf = (size, weight = 500) => `${weight} ${size}px Inter, "Segoe UI", system-ui, sans-serif`;

export class Pen {
  constructor(context) {
    this.context = context;
    this.widths = context.canvas.textWidths ??= new Map(); // kept from one picture to the next
    this.hatch = this.#pattern("#dfe4e9", "#4c5a68", (tile) => {
      for (const shift of [-4, 0, 4]) {
        tile.moveTo(shift - 1, 5);
        tile.lineTo(shift + 5, -1);
      }
    });
    this.dots = this.#pattern("#ffffff80", INK.text, (tile) => tile.rect(1.4, 1.4, 0.2, 0.2));
    context.textBaseline = "middle";
  }

  box(x, y, width, height, fill) {
    if (fill !== this.fill) this.context.fillStyle = this.fill = fill;
    this.context.fillRect(x, y, width, height);
  }

  outline(x, y, width, height, colour, thickness = 1, dashes = []) {
    this.stroke(colour, thickness, dashes, (path) => path.rect(x, y, width, height));
  }

  stroke(colour, thickness, dashes, trace) {
    const { context } = this;
    Object.assign(context, { strokeStyle: colour, lineWidth: thickness });
    context.setLineDash(dashes);
    context.beginPath();
    trace(context);
    context.stroke();
  }

  shape(points, fill, edge = fill) {
    this.stroke(edge, 1.3, [], (path) => {
      for (const [x, y] of points) path.lineTo(x, y);
      path.closePath();
      path.fillStyle = this.fill = fill;
      path.fill();
    });
  }

  /** A hollow diamond for a due date that is met, a solid triangle for one that is not. */
  due(x, y, late, colour = late ? INK.late : INK.text) {
    if (late) this.shape([[x, y - 4.5], [x + 4.5, y + 4], [x - 4.5, y + 4]], colour);
    else this.shape([[x, y - 4.5], [x + 4.5, y], [x, y + 4.5], [x - 4.5, y]], "white", colour);
  }

  /** What marks a run of a late order: a heavy line under it. */
  lateMark(x, y, width, height) {
    const thickness = Math.min(3, height / 3);
    this.box(x, y + height - thickness, width, thickness, INK.late);
  }

  /** A frame for a run under way, a line above a frozen one, a corner on one that has moved, a dot on a new one. */
  stateMark(state, x, y, width, height) {
    const size = Math.min(6, width, height / 2);
    if (state === "running") this.outline(x + 0.75, y + 0.75, width - 1.5, height - 1.5, "#14573a", 1.5);
    if (state === "frozen") this.box(x, y, width, Math.min(3, height / 3), INK.accent);
    if (size < 4) return;
    if (state === "moved") this.shape([[x + width - size, y + 0.6], [x + width - 0.6, y + 0.6], [x + width - 0.6, y + size]], "#7a4c00");
    if (state === "new") this.box(x + width - size + 1, y + 1, size - 2, size - 2, "#4d2278");
  }

  /** A machine that has been set up, and waits for its run: an empty bar. */
  waitMark(x, y, width, height, colour) {
    this.outline(x + 0.5, y + 0.5, width - 1, height - 1, colour);
  }

  brokenMark(x, y, width, height) {
    this.outline(x - 1, y - 1, width + 2, height + 2, INK.late, 2, [4, 2]);
  }

  /** A batch that holds its machine without running, or a run that waits for its machine to open. */
  band(x, y, width, height, fill) {
    const thickness = Math.min(2, height / 3);
    this.box(x, y + height / 2 - thickness / 2, width, thickness, fill);
  }

  width(text, font) {
    const key = font + text;
    if (!this.widths.has(key)) this.widths.set(key, this.#using(font).measureText(text).width);
    return this.widths.get(key);
  }

  text(text, x, y, font, colour = INK.text) {
    this.#using(font).fillStyle = this.fill = colour;
    this.context.fillText(text, x, y);
  }

  /** Text that reads upward, centred on a point. */
  upright(text, x, y, font) {
    const level = this.context.getTransform();
    this.context.transform(0, -1, 1, 0, x, y);
    this.text(text, -this.width(text, font) / 2, 0, font);
    this.context.setTransform(level);
  }

  /** The text, cut short to fit. */
  shortened(text, font, room) {
    if (this.width(text, font) <= room) return text;
    const letters = [...text].slice(0, Math.max(0, room / 3));
    while (letters.length && this.width(`${letters.join("")}…`, font) > room) letters.pop();
    return letters.length ? `${letters.join("")}…` : "";
  }

  clipped(x, y, width, height, draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(x, y, width, height);
    this.context.clip();
    draw();
    this.context.restore();
    this.fill = this.font = null;
  }

  #using(font) {
    if (font !== this.font) this.context.font = this.font = font;
    return this.context;
  }

  #pattern(ground, colour, trace) {
    const density = Math.ceil(this.context.getTransform().a);
    const tile = new OffscreenCanvas(4 * density, 4 * density).getContext("2d");
    tile.scale(density, density);
    Object.assign(tile, { fillStyle: ground, strokeStyle: colour, lineWidth: 1 });
    tile.fillRect(0, 0, 4, 4);
    trace(tile);
    tile.stroke();
    const pattern = this.context.createPattern(tile.canvas, "repeat");
    pattern.setTransform(new DOMMatrix().scale(1 / density));
    return pattern;
  }
}
