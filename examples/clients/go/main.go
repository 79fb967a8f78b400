// Solves a small problem, then shows how a bad one is refused.
//
//	go generate && go mod tidy && go run . HOST:PORT
package main

//go:generate sh generate.sh

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "example.com/lotwise-client/lotwise/v1"
)

// buildProblem asks for 60 shafts, due after 8 hours. Times are in minutes.
func buildProblem() *pb.Problem {
	return &pb.Problem{
		RateUnit: pb.TimeUnit_TIME_UNIT_HOUR,
		Machines: []*pb.Machine{{Id: "lathe"}, {Id: "grinder"}},
		Products: []*pb.Product{{
			Id: "shaft",
			Operations: []*pb.Operation{
				{Id: "turn", Modes: []*pb.Mode{{Machine: "lathe", UnitTime: 4, SetupTime: 30, SetupCost: 35}}},
				{Id: "grind", Modes: []*pb.Mode{{Machine: "grinder", UnitTime: 3, SetupTime: 15, SetupCost: 18}}},
			},
			Holding:    &pb.Holding{Wip: 0.2, Finished: 0.3},
			PalletCost: 6,
			Batching:   &pb.Batching{MultipleOf: proto.Int32(10)},
		}},
		Orders: []*pb.Order{{Id: "SO-1", Product: "shaft", Quantity: 60, DueTime: &pb.Order_Due{Due: 480}}},
	}
}

func printPlan(solution *pb.Solution) {
	for _, order := range solution.Orders {
		for _, batch := range order.Batches {
			fmt.Printf("%s: %d parts from %.1f to %.1f\n", order.Order, batch.Size, batch.Start, batch.End)
		}
	}
	cost := solution.Cost.ProtoReflect()
	for i, lines := 0, cost.Descriptor().Fields(); i < lines.Len(); i++ {
		if line := lines.Get(i); cost.Has(line) {
			fmt.Printf("%-18s%10.2f\n", line.Name(), cost.Get(line).Float())
		}
	}
}

func printSchedules(ctx context.Context, client pb.SchedulerServiceClient, problem *pb.Problem) error {
	options := &pb.SolveOptions{TimeLimit: durationpb.New(5 * time.Second)}
	stream, err := client.Solve(ctx, &pb.SolveRequest{Problem: problem, Options: options})
	if err != nil {
		return err
	}
	for {
		response, err := stream.Recv()
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
		solution, value := response.Solution, "no schedule"
		if solution.ObjectiveValue != nil {
			value = fmt.Sprintf("%.2f", *solution.ObjectiveValue)
		}
		fmt.Println(solution.Status, value)
		if response.Last {
			printPlan(solution)
		}
	}
}

func solve(ctx context.Context, client pb.SchedulerServiceClient, problem *pb.Problem) error {
	err := printSchedules(ctx, client, problem)
	if status.Code(err) != codes.InvalidArgument {
		return err
	}
	fmt.Println("Invalid problem:")
	for _, detail := range status.Convert(err).Details() {
		if badRequest, ok := detail.(*errdetails.BadRequest); ok {
			for _, violation := range badRequest.FieldViolations {
				fmt.Printf("  %s: %s\n", violation.Field, violation.Description)
			}
		}
	}
	return nil
}

func run(address string) error {
	// The default of 4 MiB is too little for a large plan.
	sizeLimit := grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(256 << 20))
	// Dial and WithInsecure work in every gRPC 1.x. From 1.63, prefer NewClient and insecure.NewCredentials.
	connection, err := grpc.Dial(address, grpc.WithInsecure(), sizeLimit)
	if err != nil {
		return err
	}
	defer connection.Close()
	client := pb.NewSchedulerServiceClient(connection)

	ctx := context.Background()
	if token := strings.TrimSpace(os.Getenv("LOTWISE_TOKEN")); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}
	problem := buildProblem()
	if err := solve(ctx, client, problem); err != nil {
		return err
	}
	problem.Orders = append(problem.Orders, &pb.Order{Id: "SO-2", Product: "gear", Quantity: 0})
	return solve(ctx, client, problem)
}

func main() {
	address := "127.0.0.1:50051"
	if len(os.Args) > 1 {
		address = os.Args[1]
	}
	if err := run(address); err != nil {
		log.Fatal(err)
	}
}
