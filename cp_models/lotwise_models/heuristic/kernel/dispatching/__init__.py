"""The dispatcher, which builds a schedule in time order. It applies the shop rules by itself."""
