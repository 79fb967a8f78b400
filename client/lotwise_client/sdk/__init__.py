"""The two clients, and what they share: where to connect, what to send, and what a failure means."""
