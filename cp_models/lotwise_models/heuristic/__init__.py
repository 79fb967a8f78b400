"""The first schedules, and the local search that improves them. docs/local-search.md has the pseudocode."""
