"""Any exception as a sentence with a cure."""

import errno

from ..model.errors import RailtraceError


def describe_failure(error: Exception) -> str:
    if isinstance(error, RailtraceError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            "The disk is full. What was committed is whole: free some space and run the same command again."
        )
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'A file'}: {error.strerror}. Check the path and its permissions."
    return (
        f"railtrace itself failed ({type(error).__name__}: {error}). "
        "Please report it, with what RAILTRACE_DEBUG=1 prints."
    )
