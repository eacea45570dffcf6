"""What is true of a plan: formulations, risk and the evaluator."""

from os.path import realpath

__path__ = [realpath(folder) for folder in __path__]  # tracebacks name the file itself, not the link in gms/
