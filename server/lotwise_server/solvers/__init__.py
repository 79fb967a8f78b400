"""The child processes in which problems are checked and solved, so that a crash ends one request only."""
