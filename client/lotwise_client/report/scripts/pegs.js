// Demands and pegs: what each order takes and gives, and all the orders that go into a demand.

/** Ties the pegs to the orders, and gives the demands. */
export function readDemands({ demands: rows = [], pegs = [] }, orders) {
  const demands = rows.map(([id, item, amount, due, ready, lateness, labels], index) => (
    { id, item, amount, due, ready, lateness, labels, index, isDemand: true, hasDueMark: due !== null && ready !== null, inputs: [] }
  ));
  for (const order of orders) Object.assign(order, { inputs: [], outputs: [], demands: [], late: order.lateness > 0 });
  for (const [item, amount, from, order, demand, available, needed, holdsUp] of pegs) {
    const [source, taker] = [typeof from === "number" ? orders[from] : null, orders[order] ?? demands[demand]];
    const tooLate = Boolean(taker.isDemand) && taker.lateness > 0 && available > taker.due;
    const peg = { item, amount, source, sourceName: source?.id ?? from, taker, available, needed, holdsUp, tooLate };
    taker.inputs.push(peg);
    source?.outputs.push(peg);
    if (!(source && taker.isDemand)) continue;
    source.demands.push(taker);
    source.late ||= tooLate;
  }
  return demands;
}

/** The orders whose parts go into these demands, however indirectly. */
export function ordersFor(demands) {
  const found = new Set(demands.flatMap(suppliersOf));
  for (const order of found) for (const each of [...suppliersOf(order), ...order.components]) found.add(each);
  return found;
}

/** The order whose parts a demand gets last, if it needs any. */
export function lastSupplierOf(demand) {
  return demand.inputs.filter(({ source }) => source).sort((one, other) => one.available - other.available).at(-1)?.source;
}

const suppliersOf = ({ inputs }) => inputs.map(({ source }) => source).filter(Boolean);
