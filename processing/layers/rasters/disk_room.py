"""Making sure of room on a disk, for a library that cannot cope without."""

from __future__ import annotations

import errno
import os
import shutil
from pathlib import Path


def require_room(path: Path, size: int) -> None:
    """Raise OSError unless a new file at `path` can grow to `size` bytes."""
    if shutil.disk_usage(path.parent).free < size:
        raise OSError(f'"{path.name}" may need {size / 1e6:,.0f} MB')
    # Quotas and limits on the size of a file show only when they are tried.
    try:
        with path.open("wb") as trial:
            trial.truncate(size)
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(trial.fileno(), 0, size)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):  # not every file system reserves
            raise
    finally:
        path.unlink(missing_ok=True)
