// Small helpers. Text only ever enters the page as text nodes.

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : noun.endsWith("ch") ? "es" : "s"}`;

export function element(tag, properties = {}, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  for (const child of [children].flat()) node.append(child);
  return node;
}

/** The same with attributes, for those that are no property in every browser. */
export function tag(name, attributes = {}, children = []) {
  const node = element(name, {}, children);
  for (const [attribute, value] of Object.entries(attributes)) node.setAttribute(attribute, value);
  return node;
}

export const tableRow = (cell, contents) => element("tr", {}, contents.map((content) => element(cell, {}, content)));

/** Each cell knows its heading, which gantt.css shows beside it on a phone. */
export function labelledTable(headings, rows) {
  const head = element("tr", {}, headings.map((heading, index) => element("th", { className: rows[0]?.cells[index].className ?? "" }, heading)));
  for (const { cells } of [head, ...rows]) headings.forEach((heading, index) => (cells[index].dataset.heading = heading));
  return element("table", {}, [element("thead", {}, head), element("tbody", {}, rows)]);
}

/** Sizes and clears a canvas, and gives a context that counts in CSS pixels. */
export function freshContext(canvas, width, height, density = devicePixelRatio) {
  const [across, down] = [Math.round(width * density), Math.round(height * density)];
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = canvas.getContext("2d");
  context.setTransform(density, 0, 0, density, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

/** The index of the first of `length` items for which `reached` holds. It must hold for all later ones. */
export function firstIndex(length, reached) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (reached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export const percent = (share) => `${Number((100 * share).toFixed(1))} %`;
