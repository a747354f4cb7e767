"""The `cosim` command: results on standard output, everything else on standard error."""

import sys
from collections.abc import Sequence

from cosim.errors import InputError, RunError

from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for bad input, and 1 for a run that could not finish."""
    args = parser().parse_args(argv)
    try:
        args.command(args)
    except (InputError, RunError, KeyboardInterrupt) as error:
        message = "interrupted." if isinstance(error, KeyboardInterrupt) else error
        print(f"error: {message}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
