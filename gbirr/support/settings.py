"""The base of every group of settings: immutable, strict about keys, lenient about spelling."""

import difflib
from collections.abc import Container
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from gbirr.support.errors import InputError
from gbirr.support.spelling import plain_number


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("this was read as yes or no; give a number here")
    return plain_number(value) if isinstance(value, str) else value


def _word(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _text(value: Any) -> Any:
    return str(value).strip() if isinstance(value, str | int | float) else value


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else [value]


def each_once(values: list[Any]) -> list[Any]:
    return list(dict.fromkeys(values))


AnyCase = BeforeValidator(_word)
OneOrMore = BeforeValidator(_listed)
Text = Annotated[str, BeforeValidator(_text)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_number)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, **given: Any) -> Self:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(describe_problem(error.errors()[0])) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        names = {name.lower(): name for name in cls.model_fields}
        known: dict[str, Any] = {}
        for key, value in given.items():
            name = names.get(str(key).strip().lower())
            if name is None:
                similar = difflib.get_close_matches(str(key).lower(), names, n=1)
                hint = f"did you mean '{names[similar[0]]}'?" if similar else ""
                keys = ", ".join(names.values())
                raise ValueError(f"unknown key '{key}'; {hint or f'the keys here are {keys}'}")
            if name in known:
                raise ValueError(f"the key '{name}' is given twice; remove one")
            known[name] = value
        return {name: value for name, value in known.items() if value is not None}


class Switch(Settings):
    """A section that may also be written as true or false."""

    enabled: bool = True

    @model_validator(mode="before")
    @classmethod
    def _plain(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, str | bool) else given


# By the start of pydantic's name for the error.
_EXPECTED = {
    "bool_": "true or false",
    "int_": "a whole number",
    "float_": "a number",
    "string_type": "one word or name",
}


def describe_problem(problem: Any, tags: Container[str] = ()) -> str:
    """One of pydantic's errors as 'key: cause and fix'. Items count from 1; `tags` are no keys."""
    parts = [part for part in problem["loc"] if part not in tags]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        cause = "this key is missing; add it (`gbirr init FOLDER` writes example configs)"
    elif problem["type"] == "model_type":
        cause = f"expected indented lines of 'key: value', not {problem['input']!r}"
    elif problem["type"] == "too_short" and not problem["input"]:
        cause = "the list is empty; add at least one entry"
    elif kind := next(filter(problem["type"].startswith, _EXPECTED), None):
        cause = f"{problem['input']!r} should be {_EXPECTED[kind]}"
    elif cause.startswith(("Input ", "String ")):
        cause = f"{problem['input']!r} {cause.split(' ', 1)[1]}"
    return f"{key}: {cause}" if key else cause
