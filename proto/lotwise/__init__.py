"""The messages and services of lotwise, generated from the .proto files in `lotwise.v1`."""
