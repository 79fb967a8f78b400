"""The parts of an instance that calculate: open time and sampling. They import nothing else of the models."""
