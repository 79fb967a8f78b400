package example;

import com.google.protobuf.Any;
import com.google.protobuf.Duration;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.rpc.BadRequest;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.MetadataUtils;
import java.util.Locale;
import lotwise.v1.*;
import lotwise.v1.SchedulerServiceGrpc.SchedulerServiceBlockingStub;

/** Solves a small problem, then shows how a bad one is refused. */
public final class Client {
  public static void main(String[] args) throws InvalidProtocolBufferException {
    ManagedChannel channel = ManagedChannelBuilder.forTarget(args.length > 0 ? args[0] : "127.0.0.1:50051")
        .usePlaintext()
        .maxInboundMessageSize(256 << 20) // the default of 4 MiB is too little for a large plan
        .intercept(MetadataUtils.newAttachHeadersInterceptor(headers()))
        .build();
    try {
      var scheduler = SchedulerServiceGrpc.newBlockingStub(channel);
      Problem problem = buildProblem();
      solve(scheduler, problem);
      var badOrder = Order.newBuilder().setId("SO-2").setProduct("gear").setQuantity(0);
      solve(scheduler, problem.toBuilder().addOrders(badOrder).build());
    } finally {
      channel.shutdownNow();
    }
  }

  private static Metadata headers() {
    var headers = new Metadata();
    String token = System.getenv().getOrDefault("LOTWISE_TOKEN", "").strip();
    if (!token.isEmpty()) {
      headers.put(Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER), "Bearer " + token);
    }
    return headers;
  }

  /** 60 shafts, due after 8 hours. Times are in minutes. */
  private static Problem buildProblem() {
    var onLathe = Mode.newBuilder().setMachine("lathe").setUnitTime(4).setSetupTime(30).setSetupCost(35);
    var onGrinder = Mode.newBuilder().setMachine("grinder").setUnitTime(3).setSetupTime(15).setSetupCost(18);
    var shaft = Product.newBuilder()
        .setId("shaft")
        .addOperations(Operation.newBuilder().setId("turn").addModes(onLathe))
        .addOperations(Operation.newBuilder().setId("grind").addModes(onGrinder))
        .setHolding(Holding.newBuilder().setWip(0.2).setFinished(0.3))
        .setPalletCost(6)
        .setBatching(Batching.newBuilder().setMultipleOf(10));
    return Problem.newBuilder()
        .setRateUnit(TimeUnit.TIME_UNIT_HOUR)
        .addMachines(Machine.newBuilder().setId("lathe"))
        .addMachines(Machine.newBuilder().setId("grinder"))
        .addProducts(shaft)
        .addOrders(Order.newBuilder().setId("SO-1").setProduct("shaft").setQuantity(60).setDue(480))
        .build();
  }

  private static void solve(SchedulerServiceBlockingStub scheduler, Problem problem)
      throws InvalidProtocolBufferException {
    var options = SolveOptions.newBuilder().setTimeLimit(Duration.newBuilder().setSeconds(5));
    var request = SolveRequest.newBuilder().setProblem(problem).setOptions(options).build();
    try {
      scheduler.solve(request).forEachRemaining(Client::printResponse);
    } catch (StatusRuntimeException error) {
      if (error.getStatus().getCode() != Status.Code.INVALID_ARGUMENT) {
        throw error;
      }
      printViolations(error);
    }
  }

  private static void printResponse(SolveResponse response) {
    Solution solution = response.getSolution();
    if (solution.hasObjectiveValue()) {
      print("%s %.2f", solution.getStatus(), solution.getObjectiveValue());
    } else {
      print("%s no schedule", solution.getStatus());
    }
    if (response.getLast()) {
      printPlan(solution);
    }
  }

  private static void printPlan(Solution solution) {
    for (OrderPlan order : solution.getOrdersList()) {
      for (Batch batch : order.getBatchesList()) {
        print("%s: %d parts from %.1f to %.1f", order.getOrder(), batch.getSize(), batch.getStart(), batch.getEnd());
      }
    }
    solution.getCost().getAllFields().forEach((line, amount) -> print("%-18s%10.2f", line.getName(), amount));
  }

  private static void printViolations(StatusRuntimeException error) throws InvalidProtocolBufferException {
    print("Invalid problem:");
    for (Any detail : StatusProto.fromThrowable(error).getDetailsList()) {
      if (detail.is(BadRequest.class)) {
        for (var violation : detail.unpack(BadRequest.class).getFieldViolationsList()) {
          print("  %s: %s", violation.getField(), violation.getDescription());
        }
      }
    }
  }

  private static void print(String format, Object... values) {
    System.out.println(String.format(Locale.ROOT, format, values));
  }
}
