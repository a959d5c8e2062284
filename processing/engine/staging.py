"""Files are written aside and moved into place together, so a failed run changes nothing."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .errors import InterpolationError


class Stage:
    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}
        self._stale: list[Path] = []

    def path_for(self, destination: str | os.PathLike[str], stale: Sequence[Path] = ()) -> Path:
        """Where to write for now. Files put beside it move too, and `stale` ones are deleted."""
        final = Path(destination).absolute()
        if final not in self._folders:
            if final.is_dir():
                raise InterpolationError(f'The output "{final}" is a folder. Give a file name.')
            try:
                final.parent.mkdir(parents=True, exist_ok=True)
                self._folders[final] = Path(tempfile.mkdtemp(prefix=".oi-", dir=final.parent))
            except OSError as error:
                raise InterpolationError(
                    f'Nothing can be written in "{final.parent}": {error.strerror}. '
                    "Choose another folder."
                ) from error
        self._stale += stale
        return self._folders[final] / final.name

    def commit(self) -> None:
        moved = set()
        for final, folder in self._folders.items():
            # The main file first: if another program holds it, its sidecars stay as they are.
            for file in sorted(folder.iterdir(), key=lambda each: each.name != final.name):
                moved.add(file.replace(final.parent / file.name))
        for file in set(self._stale) - moved:
            file.unlink(missing_ok=True)

    def discard(self) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged() -> Iterator[Stage]:
    stage = Stage()
    try:
        yield stage
        stage.commit()
    except OSError as error:
        raise InterpolationError(
            f"An output could not be written: {error}. Check that the disk has room and that no "
            "other program holds the file."
        ) from error
    finally:
        stage.discard()
