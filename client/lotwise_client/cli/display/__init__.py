"""Results and progress for people in a terminal."""
