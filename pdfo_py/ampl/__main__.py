"""``python -m pdfo_py.ampl`` is the ``pdfo_ampl`` program."""

import sys

from pdfo_py.ampl import main

if __name__ == "__main__":
    sys.exit(main())
