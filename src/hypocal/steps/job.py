"""What a step is given by its rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import pandas as pd

from hypocal.formats.crusts import as_crust
from hypocal.formats.relief import read_relief
from hypocal.runtime import job_context
from hypocal.tables import SCHEMAS, read_table, write_table

Tables = TypeVar("Tables")


@dataclass
class Job:
    """Inputs and outputs are named after their tables."""

    inputs: dict[str, Any]
    outputs: dict[str, Any]
    settings: dict[str, Any]
    wildcards: dict[str, str]
    threads: int

    def read(
        self, name: str, columns: Sequence[str] | None = None, filters: Any = None
    ) -> pd.DataFrame:
        return read_table(self.inputs[name], columns, filters)

    def read_all(self, kind: type[Tables]) -> Tables:
        """A dataclass whose fields are tables."""
        return kind(**{field.name: self.read(field.name) for field in fields(kind)})  # type: ignore[arg-type]

    def write(self, **tables: pd.DataFrame) -> None:
        """Those of the tables that the rule lists as outputs."""
        for name, table in tables.items():
            if name in self.outputs and name in SCHEMAS:
                write_table(self.outputs[name], table, name, self.settings.get("fingerprint", ""))

    def model(self) -> Any:
        from hypocal.traveltimes.ak135 import use_tables
        from hypocal.traveltimes.model import make_model

        use_tables(self.inputs["traveltimes"])
        relief = self.settings.get("relief")
        return make_model(as_crust(self.settings["crust"]), relief and read_relief(relief))


def run(snakemake: Any, step: Callable[[Job], None]) -> None:
    """Call a step from a Snakemake script."""
    named = (snakemake.input, snakemake.output, snakemake.wildcards)
    inputs, outputs, wildcards = (dict(items.items()) for items in named)
    job = Job(inputs, outputs, snakemake.params.settings, wildcards, snakemake.threads)
    with job_context(snakemake.log[0]):
        step(job)
