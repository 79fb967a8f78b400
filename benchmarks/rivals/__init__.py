"""The schedulers that lotwise is compared with. They share its instance and its checker, and none of its searches."""
