"""``python -m pdfo_py`` is the ``pdfo-py`` command."""

import sys

from pdfo_py.cli import main

if __name__ == "__main__":
    sys.exit(main())
