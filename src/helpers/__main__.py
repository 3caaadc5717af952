import sys

from helpers.runner.cli import main

sys.exit(main())
