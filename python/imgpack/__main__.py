"""The `imgpack` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command cleans up after Ctrl-C by itself, and Python's handler would only wait for it to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["imgpack", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
