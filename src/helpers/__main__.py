"""The `severity` program."""

import sys

from helpers.runner.cli import main

if __name__ == "__main__":
    sys.exit(main())
