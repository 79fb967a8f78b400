"""The ways in which people write a value in a cell. `kinds` pairs each reader with its writer."""
