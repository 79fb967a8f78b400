"""Answers questions besides solving: evaluates a given plan, compares methods of sizing, and explains a plan."""
