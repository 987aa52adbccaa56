"""What a Dask worker does for the driver: running the program once, in the driver's folder or in a copy of it."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypedDict

BAD_USAGE = 2
BUSY = 75
SECONDS_BETWEEN_REPORTS = 1
SECONDS_BETWEEN_TRIES = 1
OUTPUT_ON_DISK = (
    "error: this worker shares no disk with the driver, so the output must be in a bucket, such as s3://…\n"
)


class Workplace(TypedDict):
    """The driver's folder, and the files that it sends, by their absolute paths. A folder has no content."""

    folder: str
    files: dict[str, bytes | None]
    may_be_shared: bool


# The exit code, stdout, stderr, and the files that were written in a copy of the driver's folder.
Outcome = tuple[int, str, str, dict[str, bytes]]


def make_task() -> Callable[..., Outcome]:
    """A nested function is sent to the workers whole, so they need not have this package.

    For the same reason, the functions below name the types of this module only in quotes.
    """

    def run_once(command: list[str], folder: Path, report: Callable[[float], None]) -> tuple[int, str, str]:
        """Under `--supervised`, the program stops when its stdin closes, so it never outlives a killed worker."""
        messages = []
        last_report = 0.0
        supervised = [command[0], "--supervised", *command[1:]]
        pipe = subprocess.PIPE
        with tempfile.TemporaryFile() as stdout:
            with subprocess.Popen(supervised, cwd=folder, stdin=pipe, stdout=stdout, stderr=pipe) as process:
                for line in (raw.decode(errors="replace") for raw in process.stderr or []):
                    event = json.loads(line) if line.startswith('{"event"') and line.endswith("}\n") else {}
                    if event.get("event") != "progress":
                        messages.append(f"warning: {event['message']}\n" if event else line)
                    elif time.monotonic() - last_report >= SECONDS_BETWEEN_REPORTS:
                        last_report = time.monotonic()
                        report(event["done"] / max(event["total"], 1))
                code = process.wait()
            stdout.seek(0)
            return code, stdout.read().decode(errors="replace"), "".join(messages)

    def is_here(path: str, content: bytes | None) -> bool:
        return os.path.isdir(path) if content is None else os.path.isfile(path) and Path(path).read_bytes() == content

    def run_tinsmith(name: str, command: list[str], workplace: "Workplace", topic: str, patience: float) -> "Outcome":
        from distributed import get_worker

        worker = get_worker()

        def run(words: list[str], folder: Path) -> tuple[int, str, str]:
            """A lost worker's run may still hold its shard, so wait for it."""
            deadline = time.monotonic() + patience
            while True:
                outcome = run_once(words, folder, lambda share: worker.log_event(topic, {"name": name, "share": share}))
                if outcome[0] != BUSY or time.monotonic() > deadline:
                    return outcome
                time.sleep(SECONDS_BETWEEN_TRIES)

        sent = {workplace["folder"]: None, **workplace["files"]}
        if workplace["may_be_shared"] and all(is_here(path, content) for path, content in sent.items()):
            return *run(command, Path(workplace["folder"])), {}

        # Each file lies at its whole path under a new root, so that relative paths lead where they did.
        with tempfile.TemporaryDirectory(dir=worker.local_directory) as root:
            for path, content in sent.items():
                copy = Path(root + path)
                (copy if content is None else copy.parent).mkdir(parents=True, exist_ok=True)
                if content is not None:
                    copy.write_bytes(content)
            words = [root + word if word in workplace["files"] else word for word in command]
            outcome = run(words, Path(root + workplace["folder"]))
            if any(Path(root).rglob("*.tinsmith")):
                return BAD_USAGE, "", OUTPUT_ON_DISK, {}
            files = {
                str(copy).removeprefix(root): copy.read_bytes() for copy in Path(root).rglob("*") if copy.is_file()
            }
            return *outcome, {path: content for path, content in files.items() if sent.get(path) != content}

    return run_tinsmith
