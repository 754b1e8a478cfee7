"""A graph's flows as a table, one bond a row."""

from __future__ import annotations

from typing import Any

from theory.model.graphs import Edge


def flow_table(result: Any) -> dict[str, Any]:
    """Of `exact`, `simulate steady` or `predict`, where `flow` is mean field's."""
    columns: dict[str, Any] = dict(zip(Edge._fields, zip(*result.system.edges(), strict=True), strict=True))
    if hasattr(result.flow, "error"):
        return columns | {"flow": result.flow.mean, "error": result.flow.error}
    higher = (getattr(result, "orders", None) or ())[1:]
    return (
        columns | {"flow": result.flow} | {f"order_{each.order}": each.flow for each in higher if each.flow is not None}
    )
