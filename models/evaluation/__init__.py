"""The evaluator, which shares no algebra with the Pyomo models or the search."""
