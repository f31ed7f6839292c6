"""The entry point: one message and the right exit status for every failure."""

import contextlib
import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path

from jellyroll.cli.arguments import parser, validation_folder
from jellyroll.errors import CaseWarning, JellyrollError
from jellyroll.parallel import Comm, guarded, is_root, launched_world, on_root
from jellyroll.process import collect_garbage_rarely, keep_freed_memory


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # The dense blocks are small, so threads only get in each other's way, and in that of other ranks.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, os.environ.get("OMP_NUM_THREADS", "1"))
    keep_freed_memory()
    collect_garbage_rarely()
    comm = launched_world()
    if comm is None:
        # MPI's transport UCX takes 40 ms to hook the memory calls, for the sake of messages to other ranks.
        os.environ.setdefault("UCX_MEM_MMAP_HOOK_MODE", "none")
    try:
        with guarded(comm), warnings.catch_warnings():
            warnings.simplefilter("default", CaseWarning)
            warnings.showwarning = lambda message, *_, **__: _say(comm, f"warning: {message}")
            return _run(arguments, comm)
    except JellyrollError as error:
        _say(comm, f"error: {error}")
        return error.exit_status
    except MemoryError:
        _say(comm, "error: out of memory: raise solver.tolerance, or use more ranks on more machines")
    except KeyboardInterrupt:
        _say(comm, "interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception:  # a fault of ours; Python's own status would be 1, which means a failed validation
        traceback.print_exc()
    return JellyrollError.exit_status


def _run(arguments: Sequence[str] | None, comm: Comm | None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with contextlib.nullcontext() if is_root(comm) else contextlib.redirect_stdout(io.StringIO()):
        given = sys.argv[1:] if arguments is None else arguments
        options = parser().parse_args(on_root(comm, lambda: _without_old_verdict(given)))
        if options.command is None:
            parser().print_help()
            return 0
        from jellyroll.cli.commands import COMMANDS

        status = COMMANDS[options.command](options, comm)
        sys.stdout.flush()
        return status or 0


def _without_old_verdict(arguments: Sequence[str]) -> list[str]:
    """Withdraw earlier reports before anything can go wrong with a validation, even its arguments.

    Returns the arguments, in which a report that holds the case has its new name.
    """
    folder = validation_folder(arguments)
    if folder is None:
        return list(arguments)
    from jellyroll.output.files.withdrawal import withdraw_verdict

    paths = [Path(os.path.realpath(argument)) for argument in arguments]
    kept = {Path(os.path.realpath(old)): new for old, new in withdraw_verdict(folder, paths).items()}
    return [str(kept.get(path, argument)) for path, argument in zip(paths, arguments, strict=True)]


def _say(comm: Comm | None, message: str) -> None:
    if is_root(comm):
        print(message, file=sys.stderr, flush=True)
