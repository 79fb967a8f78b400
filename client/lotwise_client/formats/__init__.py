"""The forms that a problem or a plan takes on disk. `readers` picks a reader by path, and `writers` by suffix."""
