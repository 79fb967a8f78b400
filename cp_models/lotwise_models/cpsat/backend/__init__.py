"""A thin layer over OR-Tools that knows no shop rule: building a model, scaling costs, and running the solver."""
