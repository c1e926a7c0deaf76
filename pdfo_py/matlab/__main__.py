"""The commands that the .m files run. They are not for users."""

import os
import sys
from pathlib import Path

from . import lifetime


def main(command: str, folder: Path, *more: str) -> None:
    if command == "start":
        # In hexadecimal, since MATLAB and Python may not agree on the encoding of a pipe.
        print(f"pdfo-py folder <{os.fsencode(lifetime.start(functions=folder)).hex()}>")
    elif command == "watch":
        lifetime.watch(folder, matlab=int(more[0]))
    elif command == "serve":
        lifetime.follow_warden(folder, warden=int(more[0]))
        from .server import serve  # only this process needs NumPy

        serve(folder)
    elif command == "check":
        lifetime.check(folder)
    elif command == "stop":
        lifetime.stop(folder)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), *sys.argv[3:])
