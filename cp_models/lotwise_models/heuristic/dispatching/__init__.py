"""Builds schedules by priority rules, and searches over the rules and the priorities."""
