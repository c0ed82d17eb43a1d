"""Collects a rig's mistakes, so that all come in one message, each with its place and cure."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gaitstream.errors import InputError
from gaitstream.spelling import suggest

MAX_LISTED = 30
Model = TypeVar("Model", bound=BaseModel)


class Mistakes:
    def __init__(self, origin: str, folder: Path) -> None:
        self._origin = origin
        self._folder = folder
        self._found: list[str] = []

    def add(self, table: str, key: str, text: str) -> None:
        place = " ".join(filter(None, (table and f"[{table[:140]}]", key[:70])))
        line = f"{place}: {text}" if place else text
        self._found.append(line if line.isprintable() else repr(line)[1:-1])

    def check(
        self, model: type[Model], values: Mapping[str, Any], table: str, other_keys: Iterable[str] = ()
    ) -> Model | None:
        """The table as a model, or None with its mistakes noted. `other_keys` are also right in this table."""
        try:
            return model.model_validate(values, context={"folder": self._folder})
        except ValidationError as error:
            for detail in error.errors()[:MAX_LISTED]:
                inner: type[BaseModel] = model
                path, place, others = list(detail["loc"]), table, other_keys
                while path and (nested := _nested_model(inner, path[0])):
                    inner, place, others = nested, ".".join(filter(None, (place, str(path.pop(0))))), ()
                key = ".".join(map(str, path))
                self.add(place, key, _describe(detail, key, [*inner.model_fields, *others]))
            return None

    def raise_any(self) -> None:
        if len(self._found) == 1:
            raise InputError(f"{self._origin}: {self._found[0]}")
        if self._found:
            lines = "".join(f"\n  {line}" for line in self._found[:MAX_LISTED])
            raise InputError(f"{self._origin} has {len(self._found)} mistakes:{lines}")


class OptionMistakes(Mistakes):
    """For a rig that was made from `--set`: nobody typed its tables."""

    def add(self, table: str, key: str, text: str) -> None:
        super().add("", key and f"--set {key}", text)


def _nested_model(model: type[BaseModel], key: str | int) -> type[BaseModel] | None:
    field = model.model_fields.get(str(key))
    kind = field.annotation if field else None
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def _describe(detail: ErrorDetails, key: str, known: list[str]) -> str:
    kind, value = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        if key.lower() == "password":
            return "a password does not belong in a rig; use password_env or password_file"
        return f"unknown key; {suggest(key, known)}"
    if kind == "missing":
        # TOML gives a key that stands further down to the table above it.
        return 'is missing; make name = "lab" the first line' if key == "name" else "is missing; add it"
    if kind in ("model_type", "dict_type"):
        return "must be a table of keys"
    text = detail["msg"].removeprefix("Value error, ").replace("Input should", "must", 1)
    if isinstance(value, dict) or "password" in key:
        return text
    limit = detail.get("ctx", {}).get("le", detail.get("ctx", {}).get("lt"))
    if key.endswith("_m") and limit and isinstance(value, int | float):
        for unit, per_metre in (("centimetres", 100), ("millimetres", 1000)):
            if limit < value <= limit * per_metre:
                return f"{value} m is too large; is it in {unit}? Then write {value / per_metre:g}"
    return f"{text}, not {repr(value)[:70]}"
