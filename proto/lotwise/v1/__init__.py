"""Version 1 of the API: one module for each .proto file in this folder."""
