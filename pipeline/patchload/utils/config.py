"""Read YAML files into validated models, for ``params.yaml`` and ``campaign.yaml``."""

from collections.abc import Mapping
from copy import deepcopy
from datetime import date
from functools import lru_cache
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from ruamel.yaml import YAML
from ruamel.yaml.constructor import ConstructorError, SafeConstructor
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import Node

from patchload.utils.errors import InputError


class StrictModel(BaseModel):
    """A block of settings in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _normalize_field(cls, value: object, field: ValidationInfo) -> object:
        """Normalise ``value`` according to the annotation of its field."""
        return _normalize_value(value, cls.model_fields[str(field.field_name)].annotation)


def _normalize_value(value: object, annotation: object) -> object:
    """Match a choice in any case, convert a date to text, and reject a Boolean as a number."""
    allowed = _get_union_members(annotation)
    if isinstance(value, bool) and (int in allowed or float in allowed) and bool not in allowed:
        raise ValueError("Input should be a number, not true or false")
    if isinstance(value, date) and str in allowed:
        return str(value)
    for kind in allowed:
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is Literal and isinstance(value, str):
            for choice in arguments:
                if isinstance(choice, str) and choice.casefold() == value.casefold():
                    return choice
        if origin in (list, tuple, set, frozenset) and isinstance(value, list) and arguments:
            if origin is tuple and Ellipsis not in arguments and len(arguments) == len(value):
                return [_normalize_value(*pair) for pair in zip(value, arguments, strict=True)]
            return [_normalize_value(item, arguments[0]) for item in value]
        if origin in (dict, Mapping) and isinstance(value, dict) and arguments:
            keys, items = arguments
            return {
                _normalize_value(key, keys): _normalize_value(item, items)
                for key, item in value.items()
            }
    return value


def _get_union_members(annotation: object) -> list[object]:
    """Return the members of the union ``annotation``, without their constraints."""
    if get_origin(annotation) is Annotated:
        return _get_union_members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in _get_union_members(member)]
    return [annotation]


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a mapping as YAML 1.2, as DVC does, so that ``2e5`` is a number."""
    try:
        content = deepcopy(_parse_yaml(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or error
        raise InputError(f"{path}{line}: not valid YAML: {cause}.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected lines of the form 'key: value'.")
    return content


@lru_cache(maxsize=64)
def _parse_yaml(text: bytes) -> object:
    """Parse ``text``. The result is cached, as ``params.yaml`` is read once for each section."""
    yaml = YAML(typ="safe", pure=True)  # the C parser rejects valid YAML 1.2, such as {url: a://b}
    yaml.Constructor = _LineReportingConstructor
    return yaml.load(text)


class _LineReportingConstructor(SafeConstructor):
    """Reports the line of a value that only resembles a date or a number, such as 2026-02-30."""

    def construct_object(self, node: Node, deep: bool = False) -> object:
        """Construct the value of ``node``, raising a YAML error with its position on failure."""
        try:
            return super().construct_object(node, deep)
        except ValueError, KeyError, AttributeError, OverflowError:
            kind = str(node.tag).rpartition(":")[2].replace("timestamp", "date")
            cause = f"{node.value} is not a possible {kind}. If it is text, put it in quotes"
            raise ConstructorError(problem=cause, problem_mark=node.start_mark) from None


def validate_model[T](model: type[T], content: object, location: str, prefix: str = "") -> T:
    """Validate ``content`` against ``model``, and report each problem by its dotted key.

    Messages start with ``location``, and keys with ``prefix``.
    """
    try:
        return TypeAdapter(model).validate_python(content)
    except ValidationError as error:
        problems = []
        for item in error.errors():
            key = ".".join(str(part) for part in (prefix, *item["loc"]) if part != "")
            cause = item["msg"].removeprefix("Value error, ").rstrip(".")
            if item["type"] == "extra_forbidden":
                cause = "unknown key"
            elif not isinstance(item["input"], dict | list):
                cause += f" (got {item['input']!r})"
            problems.append(f"{location}, {key}: {cause}." if key else f"{location}: {cause}.")
        raise InputError(*problems) from None
