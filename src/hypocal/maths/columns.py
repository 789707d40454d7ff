"""Arrays of equal length that go together, one row an item."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np


def _joined(parts: Sequence[Any]) -> Any:
    return np.concatenate(parts) if isinstance(parts[0], np.ndarray) else parts[0].joined(parts)


@dataclass(frozen=True)
class Columns:
    """A field is an array, or else has `take` and `joined` as this class has."""

    def take(self, rows: np.ndarray, axis: int = 0) -> Self:
        """By row numbers, or by a mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return replace(self, **{f.name: getattr(self, f.name).take(rows, 0) for f in fields(self)})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(_joined([getattr(part, f.name) for part in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))
