"""One way to call every Pyomo solver."""
