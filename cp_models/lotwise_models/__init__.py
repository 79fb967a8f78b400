"""From a Problem to Solutions. Internal: programs use `lotwise_client` or gRPC."""
