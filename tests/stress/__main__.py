"""Check the wild cases, and the successes on hazards, with seeds from FIRST to LAST - 1.

    NUMBA_BOUNDSCHECK=1 python -m tests.stress 0 20000

A hang or a crash ends the run with a traceback, and the last seed shown is its cause.
"""

import argparse
import faulthandler
import sys
import traceback

SECONDS_PER_CASE = 600  # a case may have to compile


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.stress", description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.last)

    from .cases import wild_case
    from .guarantees import check
    from .successes import check_success

    faulthandler.enable()
    failures = 0
    for seed in seeds:
        print(f"\rseed {seed} ", end="", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(SECONDS_PER_CASE, exit=True)
        try:
            check(wild_case(seed), repeat=seed % 4 == 0)
            check_success(seed)
        except Exception as error:
            failures += 1
            print(f"seed {seed} failed: {error!r:.200}", flush=True)
            if len(seeds) == 1:
                traceback.print_exc()
    faulthandler.cancel_dump_traceback_later()
    print(f"\n{len(seeds) - failures} passed, {failures} failed")
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
