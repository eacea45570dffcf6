"""Wind speed models and the turbine curve."""
