"""The maintenance problem as arrays: starts, rules and kinds of outage. No Pyomo."""
