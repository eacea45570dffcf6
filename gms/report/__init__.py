"""Pages, plots and exports for people."""
