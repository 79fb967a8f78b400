"""What all readers and writers share: safe access to files, their limits, JSON, and the result of a read."""
