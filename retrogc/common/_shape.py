"""Holding what a TOML file says against a msgspec shape, and telling a person where it differs."""

import math
import re
import types
import typing
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from retrogc.common.text import InputError, Text, text

T = TypeVar("T")
Place = tuple[str | int, ...]

MAX_DEPTH = 20
_SHOWN_CHARACTERS = 60
_KINDS = {
    "float": text("a number"),
    "int": text("a whole number"),
    "bool": text("true or false"),
    "str": text("text in quotes"),
    "array": text("a list in [ ]"),
    "object": text("a table"),
}


def convert(value: object, shape: type[T], name: str, place: Place = ()) -> T:
    """`value` is what stands at `place` in the file called `name`."""
    try:
        _check_numbers(value, place)
        return _convert(value, shape, place)
    except InputError as error:
        raise InputError(text("{file}: {cause}", file=name, cause=error.text)) from None


def quoted(value: object) -> str:
    """Users' words for a message: short, and with what is invisible spelt out."""
    shown = repr(value)
    return shown if len(shown) <= _SHOWN_CHARACTERS else shown[:_SHOWN_CHARACTERS] + "…"


def hint(word: str, known: Iterable[str]) -> Text:
    choices = {choice.lower(): choice for choice in known}
    if close := get_close_matches(word[:_SHOWN_CHARACTERS].lower(), choices, n=1):
        return text("Did you mean {word}?", word=choices[close[0]])
    return text("The choices are: {choices}.", choices=", ".join(choices.values()))


def _spelt(place: Place) -> str:
    """zones.trap.max_c or sample[2].files, counting from 1 as people do."""
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{quoted(step)[1:-1]}" for step in place)[1:]


def _check_numbers(value: object, place: Place) -> None:
    """TOML allows nan and inf, and nan passes every test against a limit."""
    if len(place) > MAX_DEPTH:
        raise InputError(text("Tables or lists are nested more than {limit} deep.", limit=MAX_DEPTH))
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _check_numbers(item, (*place, key))
    elif (isinstance(value, float) and not math.isfinite(value)) or (isinstance(value, int) and abs(value) >= 2**63):
        raise InputError(text("{key} is not a finite number of a usable size.", key=_spelt(place)))


def _convert(value: object, shape: type[T], place: Place) -> T:
    try:
        return msgspec.convert(value, shape)
    except msgspec.ValidationError as error:
        # msgspec names neither a dictionary's keys nor the choices, so go down to the part that fails.
        branch = _branch(value, shape, place)
        for key, item, item_shape in _parts(value, branch, place):
            _convert(item, item_shape, (*place, key))
        raise InputError(_explained(error, value, branch, place)) from None


def _members(shape: Any) -> list[Any]:
    origin = typing.get_origin(shape)
    if origin is Annotated:
        return _members(typing.get_args(shape)[0])
    if origin in (typing.Union, types.UnionType):
        return [member for part in typing.get_args(shape) for member in _members(part)]
    return [] if shape is type(None) else [shape]


def _is_struct(shape: Any) -> bool:
    return isinstance(shape, type) and issubclass(shape, msgspec.Struct)


def _branch(value: object, shape: Any, place: Place) -> Any:
    """The member of a union that the value was meant for."""
    members = _members(shape)
    structs = [member for member in members if _is_struct(member)]
    if isinstance(value, dict) and structs:
        tags = {struct.__struct_config__.tag: struct for struct in structs}
        tag_key = structs[0].__struct_config__.tag_field
        if tag_key is None or (tag_key not in value and len(structs) == 1):
            return structs[0]
        if tag_key not in value:
            known = {field.encode_name for struct in structs for field in msgspec.structs.fields(struct)}
            _refuse_unknown(value, [tag_key, *sorted(known)], place)
            raise InputError(_missing((*place, tag_key)))
        if not isinstance(value[tag_key], str) or value[tag_key] not in tags:
            raise InputError(_not_a_choice(value[tag_key], tags, (*place, tag_key)))
        return tags[value[tag_key]]
    origins = (dict,) if isinstance(value, dict) else (list, tuple) if isinstance(value, list) else (Literal,)
    return next((member for member in members if typing.get_origin(member) in origins), None)


def _parts(value: object, shape: Any, place: Place) -> Iterator[tuple[str | int, object, Any]]:
    arguments = typing.get_args(shape)
    if isinstance(value, dict) and _is_struct(shape):
        fields = {field.encode_name: field for field in msgspec.structs.fields(shape)}
        config = shape.__struct_config__
        if config.forbid_unknown_fields:
            _refuse_unknown(value, [*fields, *filter(None, [config.tag_field])], place)
        yield from ((key, item, fields[key].type) for key, item in value.items() if key in fields)
        for key, field in fields.items():
            if field.required and key not in value:
                raise InputError(_missing((*place, key)))
    elif isinstance(value, dict) and arguments:
        for key, item in value.items():
            yield key, key, arguments[0]
            yield key, item, arguments[1]
    elif isinstance(value, list) and arguments:
        repeated = typing.get_origin(shape) is list or arguments[-1] is ...
        yield from zip(range(len(value)), value, arguments[:1] * len(value) if repeated else arguments, strict=False)


def _refuse_unknown(table: dict[str, object], known: list[str], place: Place) -> None:
    for key in table:
        if key not in known:
            raise InputError(text("Unknown key {key}. {hint}", key=_spelt((*place, key)), hint=hint(key, known)))


def _missing(place: Place) -> Text:
    return text("The key {key} is missing.", key=_spelt(place))


def _not_a_choice(value: object, choices: Iterable[object], place: Place) -> Text:
    advice = hint(str(value), map(str, choices))
    return text("{key} cannot be {value}. {hint}", key=_spelt(place), value=quoted(value), hint=advice)


def _explained(error: msgspec.ValidationError, value: object, shape: Any, place: Place) -> Text:
    key, message = _spelt(place), str(error).partition(" - at `")[0]
    if error.__cause__:  # a struct's own __post_init__ refused it
        cause = error.__cause__.text if isinstance(error.__cause__, InputError) else Text(message)
        return text("{key}: {cause}", key=key, cause=cause) if place else cause
    if typing.get_origin(shape) is Literal and not message.startswith("Expected"):
        return _not_a_choice(value, typing.get_args(shape), place)
    if kind := re.match(r"Expected `(\w+)[^`]*`, got", message):
        return text(
            "{key} must be {kind}, not {value}.", key=key, kind=_KINDS.get(kind[1], kind[1]), value=quoted(value)
        )
    if bound := re.match(r"Expected `(?:int|float)` ([<>].*)", message):
        return text("{key} is {value}, but must be {limit}.", key=key, value=quoted(value), limit=bound[1])
    if length := re.match(r"Expected `\w+` of length ([<>= ]*\d+)", message):
        return text("{key} is {value}, but its length must be {limit}.", key=key, value=quoted(value), limit=length[1])
    return text("{key} cannot be {value}. {hint}", key=key, value=quoted(value), hint=message)
