"""Builds schedules by inserting whole orders, one at a time."""
