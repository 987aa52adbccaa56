"""Timing whole commands, for the benchmarks."""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Command = Sequence[str | Path]
ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.wall:8.3f} s wall {self.cpu:8.2f} s CPU {self.mebibytes:5.0f} MiB"


def release_binary() -> Path:
    """The program that TINSMITH names, or else a fresh release build."""
    if named := os.environ.get("TINSMITH"):
        return Path(named)
    subprocess.run(["cargo", "build", "--release", "--locked", "-p", "tinsmith"], cwd=ROOT, check=True)
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release/tinsmith"


def run(command: Command) -> Cost:
    """Time one run, after the writes of earlier ones have reached the disk."""
    os.sync()
    with tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{command[0]} failed:\n{log.read().decode(errors='replace')}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def into_empty(folder: Path, command: Command) -> Callable[[], Cost]:
    """A case that runs the command with `-o` a new, empty folder, which then takes the name `folder`."""

    def case() -> Cost:
        # Old output is only set aside: ext4 is slow to create files for a while after many were deleted.
        if folder.exists():
            shutil.move(folder, tempfile.mkdtemp(dir=folder.parent))
        folder.mkdir()
        return run([command[0], *command[1:-1], "-o", folder, command[-1]])

    return case


def interleave(cases: Mapping[str, Callable[[], Cost]], runs: int) -> dict[str, Cost]:
    """The median cost of each case. They take turns, so that a drift in the machine's speed touches all alike."""
    rounds = [{name: case() for name, case in cases.items()} for _ in range(runs)]
    fields = ("wall", "cpu", "mebibytes")
    return {name: Cost(*(statistics.median(getattr(one[name], f) for one in rounds) for f in fields)) for name in cases}


def ask(command: Command) -> Any:
    """The JSON that a command prints, whatever its exit code."""
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    answer = json.loads(result.stdout or "null")
    if answer is None or "error" in answer:
        raise SystemExit(f"{command[0]} failed:\n{result.stderr}")
    return answer
