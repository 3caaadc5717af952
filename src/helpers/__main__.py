"""The `severity` program."""

import sys

from helpers.runner.watching import watched


def _command() -> int:
    from helpers.runner import cli  # after the fork, as its libraries start threads

    return cli.main()


def main() -> int:
    # JupyterLab counts each Ctrl-C, and would get two of them.
    return _command() if sys.argv[1:2] == ["lab"] else watched(_command)


if __name__ == "__main__":
    sys.exit(main())
