#!/bin/sh
# Writes the package lotwisev1. Needs protoc, protoc-gen-go and protoc-gen-go-grpc.
set -eu
: "${PROTO_PATH:?must be the folder that holds lotwise/v1/*.proto}"

# The .proto files cannot know your module's name, so an M option gives each its Go package.
module=example.com/lotwise-client
options=module=$module
for file in "$PROTO_PATH"/lotwise/v1/*.proto; do
    options=$options,Mlotwise/v1/${file##*/}=$module/lotwisev1
done
protoc -I "$PROTO_PATH" --go_out=. --go_opt="$options" "$PROTO_PATH"/lotwise/v1/*.proto
protoc -I "$PROTO_PATH" --go-grpc_out=. --go-grpc_opt="$options" "$PROTO_PATH"/lotwise/v1/*_service.proto
