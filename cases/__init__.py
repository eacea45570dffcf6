"""What the user gives us: typed data, readers, importers and bundled cases."""
