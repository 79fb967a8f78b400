"""The parts of an instance that calculate, such as open time and sampling. They import nothing else of the models."""
