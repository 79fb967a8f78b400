"""The inner loops of construction by insertion and of right-shift repair."""
