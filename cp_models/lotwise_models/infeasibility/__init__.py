"""Proofs that there is no schedule. Validation uses `obstacles`, so importing this package loads no solver."""
