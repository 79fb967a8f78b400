"""Problems and plans on disk. `readers` picks a reader by path, and `writers` a writer by suffix."""
