"""Load and run the body of a command, and turn whatever stops it into an exit status."""

from __future__ import annotations

import gc
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from coverid_core.commands.console import warn
from coverid_core.commands.front_end import FrontEnd
from coverid_core.commands.table import Command
from coverid_core.errors import CoveridError, UsageError
from coverid_core.terminal import quiet_interruption

DONE, NOTHING_DONE, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130


def run(command: Command, front: FrontEnd, words: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A large library makes millions of small records, which Python would keep searching for cycles.
    gc.set_threshold(50_000)
    is_shared = command.folders is not None and command.beets is not None
    package = __package__ if is_shared else type(front).__module__.rpartition(".")[0]
    module, function = command.body.split(".")
    try:
        with quiet_interruption(), front.opened:
            getattr(import_module(f"{package}.{module}"), function)(front, front.options, words)
    except CoveridError as error:
        warn(str(error))
        return WRONG_USAGE if isinstance(error, UsageError) else NOTHING_DONE
    except MemoryError:
        warn("out of memory")
        return NOTHING_DONE
    except KeyboardInterrupt:
        warn("interrupted; the next run picks up from here")
        return INTERRUPTED
    return DONE
