"""One period, given the outages in it: its cost, cuts under that cost, its dispatch and its backup chains."""
