"""`ura-design COMMAND`."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

from ura_design.cli.parser import parse
from ura_design.errors import InputError, SolverError
from ura_design.options.printable import printable

EXIT_FAILED, EXIT_BAD_INPUT = 1, 2


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a narrow code page must not turn a result into a traceback
            stream.reconfigure(errors="replace")
    try:
        command, given = parse(sys.argv[1:] if arguments is None else arguments)
        from ura_design.cli.run import run

        return run(command, given)
    except InputError as error:
        return _fail(f"error: {error}", EXIT_BAD_INPUT)
    except SolverError as error:
        return _fail(f"failed: {error}", EXIT_FAILED)
    except MemoryError:
        return _fail("failed: out of memory", EXIT_FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted; with --store, the same command resumes", 128 + signal.SIGINT)
    except BrokenPipeError:  # the reader has what it wanted
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _fail(message: str, code: int) -> int:
    print(printable(message), file=sys.stderr)
    return code
