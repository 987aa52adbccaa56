"""Finding the program, and running it to its end."""

import collections
import importlib.metadata
import json
import logging
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._errors import BusyError, ConfigurationError, Error

logger = logging.getLogger("tinsmith")

ERRORS_BY_EXIT_CODE: dict[int, type[Error]] = {2: ConfigurationError, 75: BusyError}
# Of stderr, to explain a failure that printed no result. A refused flag or a crash takes fewer.
KEPT_LINES = 20


@dataclass(frozen=True)
class Progress:
    """How far a stage of a build has come. The stages are "tiling" and then, if there are any, "buildings"."""

    stage: str
    done: int
    total: int

    @property
    def fraction(self) -> float:
        """From 0 to 1."""
        return self.done / self.total if self.total else 1.0


def installed_with_package() -> str | None:
    site = Path(__file__).parent.parent
    for distribution in importlib.metadata.distributions(name="tinsmith", path=[str(site)]):
        listed = [site / file for file in distribution.files or [] if file.parts[-2:] == ("bin", "tinsmith")]
        # `pip install --target` moves the program after it has listed it.
        for program in [site / "bin/tinsmith", *listed]:
            if listed and program.is_file():
                return os.path.normpath(program)
    return None


def find() -> str:
    """The program that TINSMITH names, else the one that came with this package, else the one on PATH."""
    program = os.environ.get("TINSMITH") or installed_with_package() or shutil.which("tinsmith")
    if not program:
        raise Error("the tinsmith program was not found. Install its wheel, put it on PATH, or name it in TINSMITH.")
    return program


def relay(stderr: Iterable[bytes], progress: Callable[[Progress], object] | None) -> str:
    """Pass on the program's events until it ends, and return the last of its other lines."""
    others: collections.deque[str] = collections.deque(maxlen=KEPT_LINES)
    for line in (raw.decode(errors="replace").rstrip() for raw in stderr):
        try:
            event = json.loads(line)
        except ValueError:
            event = None
        match event:
            case {"event": "progress", "stage": stage, "done": done, "total": total}:
                if progress is not None:
                    progress(Progress(stage, done, total))
            case {"event": "warning", "message": message}:
                logger.warning("%s", message)
            case _:
                logger.info("%s", line)
                others.append(line)
    return "\n".join(others)


def stop(process: "subprocess.Popen[bytes]") -> None:
    """Let it finish the jobs in hand, unless this is interrupted too. The tileset survives either."""
    try:
        process.terminate()
        # It must not wait on a pipe that nobody reads.
        collections.deque(process.stderr or [], maxlen=0)
        process.wait()
    finally:
        process.kill()
        process.wait()


def run(arguments: list[str], progress: Callable[[Progress], object] | None = None) -> tuple[int, Any]:
    """Return the exit code and the report. Raise if there is no report."""
    command = [find(), "--json", "--supervised", *arguments]
    with tempfile.TemporaryFile() as stdout:
        try:
            # In a session of its own it gets Ctrl-C once, from `stop`. A second signal would end it abruptly.
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=stdout, stderr=subprocess.PIPE, start_new_session=True
            )
        except OSError as error:
            raise Error(f"{command[0]} cannot be run: {error.strerror}.") from error
        with process:
            try:
                last_lines = relay(process.stderr or [], progress)
                exit_code = process.wait()
            except BaseException:
                stop(process)
                raise
        stdout.seek(0)
        printed = stdout.read()
    return exit_code, report(printed, exit_code, last_lines)


def report(printed: bytes, exit_code: int, last_lines: str) -> Any:
    failure = ERRORS_BY_EXIT_CODE.get(exit_code, Error)
    if exit_code < 0:
        raise failure(f"tinsmith was ended by signal {-exit_code}. Run it again to go on.\n{last_lines}".rstrip())
    try:
        result = json.loads(printed)
    except ValueError:
        # The parser of flags follows its message with advice that is meant for a shell.
        message = last_lines.removeprefix("error: ").partition("\n\n")[0] if exit_code == 2 else last_lines
        raise failure(message or f"tinsmith exited with {exit_code} and printed no report.") from None
    if "error" in result:
        raise failure(result["error"])
    return result
