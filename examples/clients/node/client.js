// Solves a small problem, then shows how a bad one is refused.
//
//   npm install && node client.js HOST:PORT
import grpc from "@grpc/grpc-js";
import { SchedulerService, fieldViolations } from "./lotwise.js";

// 60 shafts, due after 8 hours. Times are in minutes. Take care: proto-loader drops a misspelt name in silence.
const problem = {
  rate_unit: "TIME_UNIT_HOUR",
  machines: [{ id: "lathe" }, { id: "grinder" }],
  products: [
    {
      id: "shaft",
      operations: [
        { id: "turn", modes: [{ machine: "lathe", unit_time: 4, setup_time: 30, setup_cost: 35 }] },
        { id: "grind", modes: [{ machine: "grinder", unit_time: 3, setup_time: 15, setup_cost: 18 }] },
      ],
      holding: { wip: 0.2, finished: 0.3 },
      pallet_cost: 6,
      batching: { multiple_of: 10 },
    },
  ],
  orders: [{ id: "SO-1", product: "shaft", quantity: 60, due: 480 }],
};

function printPlan(solution) {
  for (const { order, batches } of solution.orders) {
    for (const { size, start, end } of batches) {
      console.log(`${order}: ${size} parts from ${start.toFixed(1)} to ${end.toFixed(1)}`);
    }
  }
  for (const [line, amount] of Object.entries(solution.cost ?? {})) {
    if (amount) console.log(line.padEnd(18) + amount.toFixed(2).padStart(10));
  }
}

async function solve(client, metadata, problem) {
  try {
    const responses = client.Solve({ problem, options: { time_limit: { seconds: 5 } } }, metadata);
    for await (const { solution, last } of responses) {
      console.log(solution.status, solution.objective_value?.toFixed(2) ?? "no schedule");
      if (last) printPlan(solution);
    }
  } catch (error) {
    if (error.code !== grpc.status.INVALID_ARGUMENT) throw error;
    console.log("Invalid problem:");
    for (const { field, description } of fieldViolations(error)) console.log(`  ${field}: ${description}`);
  }
}

const client = new SchedulerService(process.argv[2] ?? "127.0.0.1:50051", grpc.credentials.createInsecure(), {
  "grpc.max_receive_message_length": 256 * 1024 * 1024, // the default of 4 MiB is too little for a large plan
});
const metadata = new grpc.Metadata();
const token = process.env.LOTWISE_TOKEN?.trim();
if (token) metadata.set("authorization", `Bearer ${token}`);

try {
  await solve(client, metadata, problem);
  problem.orders.push({ id: "SO-2", product: "gear", quantity: 0 });
  await solve(client, metadata, problem);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  client.close();
}
