// What the board needs to know of a run. In the chart's model, a run of one batch is a step.

export const stepOf = (model, { batch, operation }) => model.steps.find((step) => step.batch.id === batch && step.operation === operation);
export const hasBegun = (step, { now }) => step.start < (now ?? 0) || ["done", "running"].includes(step.state);
export const operationText = ({ operation, task }) => [operation, task].filter(Boolean).join(" ");

/** The ids of the machines that the routing names for a step, by themselves or by their work centre. */
export function machinesFor(step, { products, machines }) {
  const modes = products.find(({ id }) => id === step.order.product)?.operations.find(({ id }) => id === step.operation)?.modes ?? [];
  const isNamed = ({ id, work_centre }) => modes.some((mode) => (mode.machine ? mode.machine === id : mode.work_centre === work_centre));
  return new Set([step.machine.id, ...machines.filter(isNamed).map(({ id }) => id)]);
}
