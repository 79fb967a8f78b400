"""The inner loops of the two local searches."""
