"""The ISO's rounds and charges, around any method."""
