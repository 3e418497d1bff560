"""A validation error as one sentence: the key, the cause and the way out."""

from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from sbo.project.fields import KeySlip

_SOLVERS = ("built-in", "openems", "emerge", "python", "hand-off", "command", "sweep")


def describe(error: ValidationError, root: type[BaseModel], written: dict[str, Any]) -> str:
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key, table = _key(_as_written(first["loc"], written), root)
    value = first["input"]
    match first["type"]:
        case "extra_forbidden":
            known = list(table.model_fields)
            close = get_close_matches(str(first["loc"][-1]), known, 1)
            advice = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(known)}."
            return f"{key} is not a known key. {advice}"
        case "missing":
            return f"{key} is missing. Add it."
        case "value_error":
            cause = first["ctx"]["error"]
            key += f".{cause.key}" if isinstance(cause, KeySlip) else ""
            return f"{key} {cause}".lstrip(". ")
        case "union_tag_invalid":
            return f'{key}.solver is "{value["solver"]}". Write {first["ctx"]["expected_tags"]}.'
        case "float_parsing" | "int_parsing":
            return f"{key} is {_shown(value)}, but should be a bare number, with no quotes or unit."
        case "string_type" if isinstance(value, int | float):
            return f"{key} is {_shown(value)}, but should be text. Put it in quotes."
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"{key} is {_shown(value)}, but should be a table."
    wanted = first["msg"].replace("Input should", "should").replace("valid tuple", "list")
    wanted = wanted.replace("Tuple should", "should").replace(" after validation", "")
    return f"{key} is {_shown(value)}, but {wanted[0].lower()}{wanted[1:]}."


def tables_in(annotation: Any) -> list[type[BaseModel]]:
    """The tables that a field's type may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for inner in get_args(annotation) for table in tables_in(inner)]


def _as_written(location: tuple[int | str, ...], value: Any) -> tuple[int | str, ...]:
    """The location without the index of a lone value, which validation has put in a list."""
    kept: list[int | str] = []
    for part in location:
        if isinstance(part, str):
            if isinstance(value, dict):
                value = {key.lower(): inner for key, inner in value.items()}.get(part, value)
            kept.append(part)
        elif isinstance(value, list | tuple):
            value = value[part] if part < len(value) else None
            kept.append(part)
    return tuple(kept)


def _key(location: tuple[int | str, ...], root: type[BaseModel]) -> tuple[str, type[BaseModel]]:
    """The dotted key as the user wrote it, and the table that holds its last part."""
    key, holder, candidates = "", root, [root]
    for part in location:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif part in _SOLVERS and len(candidates) > 1:
            candidates = [
                c for c in candidates if part in get_args(c.model_fields["solver"].annotation)
            ]
        elif "[" not in part and part not in ("str", "float", "int"):
            key += f".{part}"
            holder = candidates[0] if candidates else holder
            field = holder.model_fields.get(part)
            candidates = tables_in(field.annotation) if field else []
    return key.lstrip("."), holder


def _shown(value: object) -> str:
    text = f'"{value}"' if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}…"
