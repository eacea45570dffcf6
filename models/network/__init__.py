"""A case's DC network: its topology, and the rows of DC flow."""
