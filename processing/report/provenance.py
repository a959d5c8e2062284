"""The end of every report: all that is needed to repeat the run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..engine.model import SavedModel, model_text
from .page import Page


@dataclass(frozen=True)
class Provenance:
    software: str
    parameters: Sequence[tuple[str, str]]
    notes: Sequence[str]  # what the log said
    warnings: Sequence[str]


def append_provenance(page: Page, provenance: Provenance, model: SavedModel) -> None:
    if provenance.warnings:
        page.banner("doubtful", "Warnings during the run", provenance.warnings)
    page.paragraph("The run had these parameters:")
    page.table(["Parameter", "Value"], provenance.parameters)
    page.paragraph("Its log said:")
    page.verbatim("\n".join(provenance.notes))
    page.paragraph(
        "Saved as a file and given as MODEL, this repeats the statistics to the last digit:"
    )
    page.verbatim(model_text(model))
