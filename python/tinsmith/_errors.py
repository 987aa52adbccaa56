"""The exceptions, one for each way in which the program can fail."""

from ._reports import VerifyReport


class Error(Exception):
    """A run failed. The message names the file, the cause and the remedy."""


class ConfigurationError(Error):
    """An argument or a key of the pipeline file is wrong, so running it again will not help."""


class BusyError(Error):
    """Another run holds the output."""


class VerificationError(Error):
    """The tileset was read, and has faults."""

    def __init__(self, message: str, report: VerifyReport) -> None:
        # With both among the arguments, it can be pickled back from another process.
        super().__init__(message, report)
        self.report = report

    def __str__(self) -> str:
        return str(self.args[0])
