"""The particle swarm over backup probabilities."""
