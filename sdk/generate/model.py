"""The types that the SDKs need, read from the OpenAPI file into a form that knows no language."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

Schema: TypeAlias = dict[str, Any]

# What the SDKs' calls send and get. Everything that these reach is generated too.
REQUESTS = (
    "CreateMachine",
    "ForkMachine",
    "ExecRequest",
    "CreateTerminal",
    "WaitRequest",
    "CreateShare",
)
REPLIES = (
    "Machine",
    "ExecResult",
    "FileEntry",
    "Terminal",
    "Screen",
    "WaitResult",
    "Share",
    "Image",
)


@dataclass(frozen=True)
class Scalar:
    """A plain JSON value. A `time` is RFC 3339 text; `any` is whatever JSON can hold."""

    kind: Literal["string", "integer", "number", "boolean", "time", "any"]


@dataclass(frozen=True)
class Choice:
    """A string with known values. A newer server may send others."""

    name: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Ref:
    """The record of this name."""

    name: str


@dataclass(frozen=True)
class ListOf:
    item: "Type"


@dataclass(frozen=True)
class MapOf:
    """An object with any keys."""

    value: "Type"


@dataclass(frozen=True)
class Either:
    """One of several forms, as memory is a number or a text."""

    options: tuple["Type", ...]


Type: TypeAlias = Scalar | Choice | Ref | ListOf | MapOf | Either


@dataclass(frozen=True)
class Field:
    name: str
    type: Type
    is_required: bool
    """Always there, and never null."""
    doc: str
    """One line, or empty."""


@dataclass(frozen=True)
class Record:
    name: str
    fields: tuple[Field, ...]
    """The required ones come first."""
    doc: str
    is_sent: bool
    """Part of a request."""
    is_received: bool
    """Part of a reply."""


@dataclass(frozen=True)
class Model:
    records: tuple[Record, ...]
    """Each comes after those that it refers to."""
    choices: tuple[Choice, ...]


def pascal(name: str) -> str:
    return "".join(word.capitalize() for word in name.split("_"))


def camel(name: str) -> str:
    return name[0] + pascal(name)[1:]


def load(openapi: Path) -> Model:
    schemas = json.loads(openapi.read_text(encoding="utf-8"))["components"]["schemas"]
    sent, received = _Reader(schemas, REQUESTS), _Reader(schemas, REPLIES)
    records = tuple(
        Record(name, fields, _doc(schemas[name]), name in sent.records, name in received.records)
        for name, fields in (sent.records | received.records).items()
    )
    return Model(records, tuple((sent.choices | received.choices).values()))


class _Reader:
    """Collects the records and choices that some schemas reach."""

    def __init__(self, schemas: dict[str, Schema], roots: tuple[str, ...]) -> None:
        self.schemas = schemas
        self.records: dict[str, tuple[Field, ...]] = {}
        self.choices: dict[str, Choice] = {}
        for name in roots:
            self.named(name)

    def named(self, name: str) -> Type:
        schema = self.schemas[name]
        if "enum" in schema:
            return self.choices.setdefault(name, Choice(name, tuple(schema["enum"])))
        if "properties" not in schema and "allOf" not in schema:
            return self.type(schema)
        if name not in self.records:
            fields = sorted(self.fields(schema), key=lambda f: (not f.is_required, f.name))
            self.records[name] = tuple(fields)
        return Ref(name)

    def fields(self, schema: Schema) -> list[Field]:
        if "$ref" in schema:
            return self.fields(self.schemas[_target(schema)])
        fields = [field for part in schema.get("allOf", []) for field in self.fields(part)]
        for name, value in schema.get("properties", {}).items():
            forms = _forms(value)
            is_required = name in schema.get("required", []) and all(map(_is_value, forms))
            doc = next(filter(None, map(_doc, [value, *forms])), "")
            fields.append(Field(name, self.type(value), is_required, doc))
        return fields

    def type(self, schema: Schema) -> Type:
        options = tuple(self.form(form) for form in _forms(schema) if _is_value(form))
        return options[0] if len(options) == 1 else Either(options)

    def form(self, schema: Schema) -> Type:
        match schema:
            case {"$ref": _}:
                return self.named(_target(schema))
            case {"type": "array"}:
                return ListOf(self.type(schema["items"]))
            case {"type": "object", "additionalProperties": dict(value)}:
                return MapOf(self.type(value))
            case {"format": "date-time"}:
                return Scalar("time")
            case {"type": "string" | "integer" | "number" | "boolean"}:
                return Scalar(schema["type"])
            case _:
                return Scalar("any")


def _forms(schema: Schema) -> list[Schema]:
    """OpenAPI has two ways to list alternatives. This gives one schema for each."""
    if isinstance(schema.get("type"), list):
        return [{**schema, "type": kind} for kind in schema["type"]]
    return list(schema.get("oneOf", [schema]))


def _is_value(schema: Schema) -> bool:
    return schema.get("type") != "null"


def _target(schema: Schema) -> str:
    return str(schema["$ref"]).rpartition("/")[2]


def _doc(schema: Schema) -> str:
    return " ".join(schema.get("description", "").split())
