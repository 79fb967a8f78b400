"""What lies between the socket and the services: TLS, tokens, statuses, and the log and count of calls."""
