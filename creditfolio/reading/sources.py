"""A user's file, held as bytes so that it can be hashed and sent to a worker."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path

from riskmodels.errors import InputError

LARGEST_FILE = 1_000_000_000


@dataclass(frozen=True)
class InputFile:
    """`name` is how messages refer to it."""

    name: str
    data: bytes = field(repr=False)

    @classmethod
    def open(cls, path: "str | os.PathLike[str] | InputFile") -> "InputFile":
        """Read a file from disk."""
        if isinstance(path, InputFile):
            return path
        try:
            if (size := Path(path).stat().st_size) > LARGEST_FILE:
                raise InputError(f"{path} has {size:,} bytes; the limit is {LARGEST_FILE:,}.")
            return cls(Path(path).name, Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None

    @property
    def sha256(self) -> str:
        """The hash of its content."""
        return hashlib.sha256(self.data).hexdigest()
