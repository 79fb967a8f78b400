"""The gRPC services. Internal: start them with `lotwise serve`."""
