"""The constraint model: it proves small problems whole, and re-solves neighbourhoods of large ones."""
