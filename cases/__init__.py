"""What the user gives us: typed data, readers, importers and bundled cases."""

from os.path import realpath

__path__ = [realpath(folder) for folder in __path__]  # tracebacks name the file itself, not the link in gms/
