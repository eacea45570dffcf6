"""How a good plan is found, and how good it is proved to be."""

from os.path import realpath

__path__ = [realpath(folder) for folder in __path__]  # tracebacks name the file itself, not the link in gms/
