"""`python -m optplugins` is the `optplugins` command."""

import sys

from optplugins._cli import main

if __name__ == "__main__":
    sys.exit(main())
