"""What a solve returns: its summary, its tables, and the folder that stores them."""
