// Loads the API from the .proto files below the folder PROTO_PATH. Nothing is generated.
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

if (!process.env.PROTO_PATH) throw new Error("Set PROTO_PATH to the folder that holds lotwise/v1/*.proto.");

const definitions = protoLoader.loadSync(
  ["lotwise/v1/scheduler_service.proto", fileURLToPath(new URL("error_details.proto", import.meta.url))],
  { includeDirs: [process.env.PROTO_PATH], keepCase: true, enums: String, defaults: true },
);
const { lotwise, google } = grpc.loadPackageDefinition(definitions);

export const { SchedulerService } = lotwise.v1;

/** The first few faults behind an INVALID_ARGUMENT error. Validate lists them all. */
export function fieldViolations(error) {
  return error.metadata
    .get("grpc-status-details-bin")
    .flatMap((bytes) => google.rpc.Status.deserialize(bytes).details)
    .filter((detail) => detail.type_url.endsWith("/google.rpc.BadRequest"))
    .flatMap((detail) => google.rpc.BadRequest.deserialize(detail.value).field_violations);
}
