"""How each reading fits its event's best location."""

import numpy as np
import pandas as pd

from hypocal.tables import rows_of
from hypocal.tables.columns.locations import FIT


class BestFits:
    """How each reading fits its event's best location, in fifty bytes a reading."""

    def __init__(self, n_readings: int, catalogue: pd.DataFrame) -> None:
        self._cluster_of = catalogue.set_index("event_id")["cluster"]
        self._texts: dict[str, int] = {}
        empty = {"double": np.nan, "bool": False, "large_string": np.int16(-1)}
        self._columns = {field.name: np.full(n_readings, empty[str(field.type)]) for field in FIT}

    def add(self, fits: pd.DataFrame) -> None:
        """Later fits replace earlier ones. A cluster's count where it gives the best location."""
        if "cluster" in fits:
            row = rows_of(self._cluster_of.index, fits["event_id"])
            fits = fits[fits["cluster"] == self._cluster_of.array.take(row, allow_fill=True)]
        for name, column in self._columns.items():
            values = fits[name]
            if column.dtype == np.int16:
                index, texts = pd.factorize(values)
                codes = [self._texts.setdefault(text, len(self._texts)) for text in texts]
                values = np.array([*codes, -1])[index]
            column[fits["reading"]] = values

    def onto(self, arrivals: pd.DataFrame) -> pd.DataFrame:
        """Rows of the public table, from merged ones."""
        texts, arrivals = pd.array(list(self._texts), "str"), arrivals.reset_index(drop=True)
        fits = {name: column[arrivals["reading"]] for name, column in self._columns.items()}
        for name in ("phase", "reason"):
            fits[name] = texts.take(fits[name], allow_fill=True)
        fits["reason"] = arrivals["reason"].fillna(pd.Series(fits["reason"]))
        return arrivals.assign(**fits)
