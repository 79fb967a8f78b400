"""What follows from an instance by arithmetic, before any search. It all holds for every valid schedule."""
