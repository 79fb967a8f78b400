#!/bin/sh
# Writes the package lotwisev1 into lotwise/v1. Needs protoc, protoc-gen-go and protoc-gen-go-grpc.
set -eu
: "${PROTO_PATH:?must be the folder that holds lotwise/v1/*.proto}"

protoc -I "$PROTO_PATH" --go_out=. "$PROTO_PATH"/lotwise/v1/*.proto
protoc -I "$PROTO_PATH" --go-grpc_out=. "$PROTO_PATH"/lotwise/v1/*_service.proto
