"""Turns a Problem into Solutions. The package is internal: programs use `lotwise_client` or gRPC."""
