"""Build a tileset as shards on a Dask cluster, then merge it.

What follows `--` goes to `tinsmith build` and `tinsmith merge`. A worker that sees this folder runs them there. Any
other is sent the pipeline file, and then needs the sources at URLs or absolute paths, and the output in a bucket.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib.util
import os
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _program
from ._errors import Error
from ._worker import BAD_USAGE, BUSY, Workplace, make_task

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["main"]

SECONDS_BETWEEN_PROGRESS_LINES = 5


@contextlib.contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    from distributed import Client, LocalCluster

    with contextlib.ExitStack() as stack:
        address = scheduler or stack.enter_context(
            LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        )
        yield stack.enter_context(Client(address))


class ProgressLines:
    """Prints how far a group of commands has come, from the shares that the workers report."""

    def __init__(self, title: str, names: list[str]) -> None:
        self.title = title
        self.shares = dict.fromkeys(names, 0.0)
        self.finished: set[str] = set()
        self.last_line = time.monotonic()

    def overall(self) -> str:
        shares = [1.0 if name in self.finished else share for name, share in self.shares.items()]
        return f"{self.title}: {sum(shares) / len(shares):.0%}, with {len(self.finished)} of {len(shares)} done"

    def hear(self, event: tuple[float, dict[str, Any]]) -> None:
        _, report = event
        self.shares[report["name"]] = report["share"]
        if time.monotonic() - self.last_line >= SECONDS_BETWEEN_PROGRESS_LINES:
            self.last_line = time.monotonic()
            print(self.overall(), file=sys.stderr)

    def finish(self, name: str) -> None:
        self.finished.add(name)
        print(f"{name}: done" + (f". {self.overall()}" if len(self.shares) > 1 else ""), file=sys.stderr)


def run_all(
    client: Client, title: str, commands: dict[str, list[str]], workplace: Workplace, options: argparse.Namespace
) -> tuple[int, str, str]:
    """Run the named commands, each again if it fails or is lost.

    Return 0 with the stdout and the warnings of the last one, or a failure's code.
    """
    from distributed import KilledWorker, as_completed

    attempts = dict.fromkeys(commands, 0)
    names: dict[Any, str] = {}
    pending = as_completed()
    progress = ProgressLines(title, list(commands))
    topic = f"tinsmith-{uuid.uuid4()}"
    client.subscribe_topic(topic, progress.hear)

    def submit(name: str) -> None:
        attempts[name] += 1
        future = client.submit(make_task(), name, commands[name], workplace, topic, options.patience, pure=False)
        names[future] = name
        pending.add(future)

    for name in commands:
        submit(name)
    output = errors = ""
    for future in pending:
        name = names.pop(future)
        try:
            code, output, errors, new_files = future.result()
        except (KilledWorker, OSError) as error:
            code, errors, new_files = 1, str(error), {}
        for path, content in new_files.items():
            Path(path).write_bytes(content)
        if code == 0:
            progress.finish(name)
        elif code in (BAD_USAGE, BUSY) or attempts[name] > options.retries:
            print(f"{name}: failed\n{errors}", file=sys.stderr)
            client.cancel(list(names))
            return max(code, 1), "", ""
        else:
            print(f"{name}: failed, trying again\n{errors}", file=sys.stderr)
            submit(name)
    return 0, output, errors


def pack_workplace(options: argparse.Namespace) -> Workplace:
    """What a worker needs of this machine. Raise OSError if a file that is named cannot be read."""
    pipelines = [word for word in options.arguments if word.lower().endswith(".toml")] or ["pipeline.toml"]
    named = [Path(os.path.abspath(name)) for name in [*filter(os.path.isfile, pipelines), *options.send]]
    paths = [path for name in named for path in [name, *name.rglob("*")]]
    return {
        "folder": os.getcwd(),
        "files": {str(path): None if path.is_dir() else path.read_bytes() for path in paths},
        "may_be_shared": not options.no_common_disk,
    }


def main(program: str | None = None) -> int:
    """The `tinsmith-dask` command. `program` is the default of `--tinsmith`, else the one that the package uses."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="a running scheduler's address; default: start a local cluster")
    parser.add_argument("--workers", type=int, default=2, help="workers of the local cluster (default: 2)")
    parser.add_argument("--shards", type=int, help="default: four for each worker")
    parser.add_argument("--retries", type=int, default=3, help="further attempts at a failed shard (default: 3)")
    parser.add_argument("--patience", type=float, default=3600, help="seconds to wait for a held shard (default: 3600)")
    parser.add_argument("--tinsmith", default=program, help="the program, as the workers see it")
    parser.add_argument(
        "--no-common-disk", action="store_true", help="send the pipeline even if workers see this folder"
    )
    parser.add_argument(
        "--send", action="append", default=[], metavar="PATH", help="a small file or folder to send too"
    )
    parser.add_argument("arguments", nargs="*", help="a pipeline file, or rasters and flags")
    options = parser.parse_args()
    if options.workers < 1 or (options.shards is not None and options.shards < 1):
        parser.error("--workers and --shards must be at least 1")
    # Without the extra the command is installed too, so Dask is imported only after this.
    if importlib.util.find_spec("distributed") is None:
        parser.error("Dask is missing. Run `pip install distributed`, or install the wheel with its extra [dask].")
    try:
        options.tinsmith = options.tinsmith or _program.find()
        workplace = pack_workplace(options)
    except (Error, OSError) as error:
        parser.error(str(error))

    with connect(options.scheduler, options.workers) as client:
        client.wait_for_workers(1 if options.scheduler else options.workers)
        count = options.shards or 4 * len(client.nthreads())
        build = [options.tinsmith, "build", *options.arguments, "--shard"]
        shards = {f"shard {i}/{count}": [*build, f"{i}/{count}"] for i in range(count)}
        code, _, _ = run_all(client, "shards", shards, workplace, options)
        if code == 0:
            merge = {"merge": [options.tinsmith, "merge", *options.arguments]}
            code, report, warnings = run_all(client, "merge", merge, workplace, options)
            print(warnings, end="", file=sys.stderr)
            print(report, end="")
    return code


if __name__ == "__main__":
    sys.exit(main())
