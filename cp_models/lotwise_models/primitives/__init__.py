"""The parts of an instance that calculate: open time and sampling. They know nothing of the rest."""
