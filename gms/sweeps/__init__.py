"""One case solved at every combination of some settings and cells."""
