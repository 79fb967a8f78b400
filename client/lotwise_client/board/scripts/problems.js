// Turns what the planner enters into the fields of a Problem. Each function gives a new one, and decides no schedule.

const hasNetting = ({ demands, products }) => demands.length > 0 || products.some(({ inputs }) => inputs.length);
const withOrders = (problem, change) => ({ ...problem, orders: problem.orders.map((order) => ({ ...order, ...change(order) })) });

export const allPins = ({ pins, orders }) => [...pins, ...orders.flatMap((order) => order.pins)];
export const withoutPins = (problem) => withOrders({ ...problem, pins: [] }, () => ({ pins: [] }));

/** The new pins come last. They replace what was pinned of their runs, and set their batches' sizes. */
export function withPins(problem, pins) {
  const isReplaced = (old) => pins.some(({ batch, operation }) => old.batch === batch && ["", operation].includes(old.operation));
  const kept = (owner) => owner.pins.filter((old) => !isReplaced(old));
  return withOrders({ ...problem, pins: [...kept(problem), ...pins] }, (order) => ({ pins: kept(order) }));
}

/** At a later `now` the baseline holds what the old reports said, and nobody has booked the stock that has been used. */
export function movedOn(problem, now, times) {
  const dated = { ...problem, ...times.field("now", now) };
  if (now <= times.now) return dated;
  const stock = hasNetting(problem) && { stock_not_booked: true, finished_in_stock: false };
  return withOrders({ ...dated, ...stock, progress: [] }, () => ({ progress: [] }));
}

/** Adds to a list of one machine or person. It gives the problem, and the path by which faults name the addition. */
export function withDowntime(problem, [group, list], id, downtime) {
  const index = problem[group].findIndex((each) => each.id === id);
  if (index < 0) return [problem, null];
  const [owner, old] = [problem[group][index], problem[group][index][list]];
  const changed = problem[group].with(index, { ...owner, [list]: [...old, downtime] });
  return [{ ...problem, [group]: changed }, `${group}[${index}].${list}[${old.length}]`];
}

/** Likewise for a rush order, which weighs as much as any other. Where there is netting, it is a demand. */
export function withRushOrder(problem, { item, ...fields }) {
  const weight = [...problem.demands, ...problem.orders].reduce((most, line) => Math.max(most, line.weight), 1);
  const line = { ...fields, ...(weight > 1 && { weight }) };
  return hasNetting(problem) ? withLine(problem, "demands", { ...line, item }) : withLine(problem, "orders", { ...line, product: item, ...batchCap(problem, item) });
}

/** A workbook with no costs caps the batches of each order. A new order gets that cap, unless size limits may need more. */
function batchCap({ orders, products, machines }, item) {
  const { batching } = products.find(({ id }) => id === item) ?? {};
  const hasLimits = batching?.max_count || batching?.max_size || batching?.sizes.length || machines.some(({ max_load }) => max_load);
  const max_count = orders[0]?.batching?.max_count;
  const isUsual = 2 * orders.filter((order) => order.batching?.max_count === max_count).length > orders.length; // a promised order has none
  return max_count && isUsual && !hasLimits ? { batching: { max_count } } : {};
}

export function withLine(problem, list, line) {
  return [{ ...problem, [list]: [...problem[list], line] }, `${list}[${problem[list].length}]`];
}

/** What can be sold, as [id, description]. */
export function itemsOf(problem) {
  return [...problem.products, ...(hasNetting(problem) ? problem.materials : [])].map(({ id, labels }) => [id, labelOf(labels)]);
}

export function labelOf(labels) {
  return Object.entries(labels).find(([name]) => /^(name|description)$/i.test(name))?.[1] ?? "";
}
