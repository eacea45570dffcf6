"""`python -m gms`."""

import sys

from gms.cli import main

if __name__ == "__main__":
    sys.exit(main())
