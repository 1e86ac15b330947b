"""Whether a file is a trait table, and how it is understood."""

from typing import Any

from lengthwise.data.lengths.columns import measured_column
from lengthwise.data.reading.table import Table
from lengthwise.data.studies import trait_headers
from lengthwise.data.studies.columns import short_name
from lengthwise.data.studies.options import Options
from lengthwise.data.studies.read import examine
from lengthwise.data.studies.rules import apply_rules, reasons
from lengthwise.data.studies.table import LENGTHS, TRAITS
from lengthwise.models.errors import InputError


def is_trait_table(table: Table) -> bool:
    """As against a file of measured fish, which may have its species' traits on every row."""
    probe = table.probe()
    trait_in = {column: trait_headers.parse(column).trait for column in probe.columns}
    traits = set(trait_in.values()) & set(TRAITS)
    if not traits:
        return False
    try:
        measured_column(probe, weights=False)
    except InputError:
        return True
    values = probe.frame[[x for x in trait_in if trait_in[x] in traits]].dropna(how="all")
    rows_differ = values.duplicated().mean() < 0.5
    return len(traits) > 1 and bool(traits & set(LENGTHS)) and rows_differ


def understood(table: Table, options: Options) -> dict[str, Any]:
    """`question` is what stops the table from being read. `values` are counted by trait."""
    reading, probe = examine(table, options), table.probe()
    studies = reading.studies[:0] if reading.question else reading.studies
    kept = apply_rules(studies, options.ignored)
    values = {
        short_name(trait): {
            "values": int(studies[trait].count()),
            "pass the rules": int(kept[trait].count()),
            "least": float(studies[trait].min()),
            "median": float(studies[trait].median()),
            "greatest": float(studies[trait].max()),
        }
        for trait in TRAITS
        if studies[trait].count()
    }
    return {
        "source": table.name,
        "rows": len(table.frame),
        "question": reading.question,
        "columns": reading.roles,
        "examples": {x: list(filter(None, probe.distinct(x)[1]))[:3] for x in reading.roles},
        "species": studies["species"].value_counts().to_dict(),
        "taxa": studies["taxon"].replace("", "(unknown)").value_counts().to_dict(),
        "values": values,
        "left_out": reasons(kept),
        "notes": reading.notes,
        "warnings": reading.warnings,
    }
