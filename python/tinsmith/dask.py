"""Build a tileset as shards on a Dask cluster, then merge it.

Every worker must see the tinsmith program, this folder, the sources and the output at the same paths. What follows `--`
goes to `tinsmith build` and `tinsmith merge`.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib.util
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from . import _program
from ._errors import Error

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["main"]

BAD_USAGE = 2
BUSY = 75


@contextlib.contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    from distributed import Client, LocalCluster

    with contextlib.ExitStack() as stack:
        address = scheduler or stack.enter_context(
            LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        )
        yield stack.enter_context(Client(address))


def run_all(client: Client, commands: dict[str, list[str]], options: argparse.Namespace) -> tuple[int, str]:
    """Run the named commands, each again if it fails or is lost. Return 0 and the last stdout, or a failure's code."""
    from distributed import KilledWorker, as_completed

    attempts = dict.fromkeys(commands, 0)
    names: dict[Any, str] = {}
    pending = as_completed()

    # A nested function is sent to the workers whole, so they need not have this package.
    def run_tinsmith(command: list[str], folder: str, patience: float) -> tuple[int, str, str]:
        """Return the exit code, stdout and stderr. A lost worker's process may still hold its shard, so wait for it."""
        deadline = time.monotonic() + patience
        while True:
            result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
            if result.returncode != BUSY or time.monotonic() > deadline:
                return result.returncode, result.stdout, result.stderr
            time.sleep(1)

    def submit(name: str) -> None:
        attempts[name] += 1
        future = client.submit(run_tinsmith, commands[name], os.getcwd(), options.patience, pure=False)
        names[future] = name
        pending.add(future)

    for name in commands:
        submit(name)
    output = ""
    for future in pending:
        name = names.pop(future)
        try:
            code, output, errors = future.result()
        except (KilledWorker, OSError) as error:
            code, errors = 1, str(error)
        if code == 0:
            print(f"{name}: done", file=sys.stderr)
        elif code in (BAD_USAGE, BUSY) or attempts[name] > options.retries:
            print(f"{name}: failed\n{errors}", file=sys.stderr)
            client.cancel(list(names))
            return max(code, 1), ""
        else:
            print(f"{name}: failed, trying again\n{errors}", file=sys.stderr)
            submit(name)
    return 0, output


def main(program: str | None = None) -> int:
    """The `tinsmith-dask` command. `program` is the default of `--tinsmith`, else the one that the package uses."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="a running scheduler's address; default: start a local cluster")
    parser.add_argument("--workers", type=int, default=2, help="workers of the local cluster (default: 2)")
    parser.add_argument("--shards", type=int, help="default: four for each worker")
    parser.add_argument("--retries", type=int, default=3, help="further attempts at a failed shard (default: 3)")
    parser.add_argument("--patience", type=float, default=3600, help="seconds to wait for a held shard (default: 3600)")
    parser.add_argument("--tinsmith", default=program, help="the program, as the workers see it")
    parser.add_argument("arguments", nargs="*", help="a pipeline file, or rasters and flags")
    options = parser.parse_args()
    if options.workers < 1 or (options.shards is not None and options.shards < 1):
        parser.error("--workers and --shards must be at least 1")
    # Without the extra the command is installed too, so Dask is imported only after this.
    if importlib.util.find_spec("distributed") is None:
        parser.error("Dask is missing. Run `pip install distributed`, or install the wheel with its extra [dask].")
    try:
        options.tinsmith = options.tinsmith or _program.find()
    except Error as error:
        parser.error(str(error))

    with connect(options.scheduler, options.workers) as client:
        client.wait_for_workers(1 if options.scheduler else options.workers)
        count = options.shards or 4 * len(client.nthreads())
        build = [options.tinsmith, "build", *options.arguments, "--shard"]
        code, _ = run_all(client, {f"shard {i}/{count}": [*build, f"{i}/{count}"] for i in range(count)}, options)
        if code == 0:
            code, report = run_all(client, {"merge": [options.tinsmith, "merge", *options.arguments]}, options)
            print(report, end="")
    return code


if __name__ == "__main__":
    sys.exit(main())
