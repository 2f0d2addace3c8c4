"""Whatever a parser raises on one file ends as a finding about that file."""

import logging

from polars.exceptions import PanicException

from .limits import FileRejectedError, too_much_memory

PARSER_ERRORS = (Exception, PanicException)
PARSER_FAILED = "The reader failed on it"
_MAX_ERROR_CHARACTERS = 200


def rejection_for(error: BaseException) -> FileRejectedError:
    """Returns the rejection of the file whose parsing raised the error."""
    if isinstance(error, FileRejectedError):
        return error
    if isinstance(error, MemoryError):
        return too_much_memory()
    logging.getLogger("biofuel_mrv").debug(PARSER_FAILED, exc_info=error)
    cause = f"{type(error).__name__}: {error}"[:_MAX_ERROR_CHARACTERS]
    return FileRejectedError("unreadable_file", f"{PARSER_FAILED} ({cause}).")
