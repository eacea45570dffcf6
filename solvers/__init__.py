"""How a good plan is found, and how good it is proved to be."""
