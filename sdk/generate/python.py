"""Python: what is sent is a TypedDict, so that it can be keyword arguments. What is only received is a dataclass."""

from model import Choice, Either, Field, ListOf, MapOf, Model, Record, Ref, Scalar, Type

HEADER = '''"""The API's types. Generated from openapi.json; do not edit."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypedDict
'''
SCALARS = {"string": "str", "integer": "int", "number": "float", "boolean": "bool", "time": "datetime", "any": "Any"}


def emit(model: Model) -> str:
    choices = [f"{choice.name} = Literal{list(choice.values)!r} | str\n" for choice in model.choices]
    records = [typed_dict(record) if record.is_sent else data_class(record) for record in model.records]
    return "\n\n".join([HEADER, "".join(choices), *records])


def typed_dict(record: Record) -> str:
    required = "".join(line(field) for field in record.fields if field.is_required)
    optional = "".join(line(field, " | None") for field in record.fields if not field.is_required)
    if not required:
        return f"class {record.name}(TypedDict, total=False):\n{doc(record.doc)}{optional}"
    base = f"class {record.name}Options(TypedDict, total=False):\n{doc('The optional fields.')}{optional}"
    return f"{base}\n\nclass {record.name}({record.name}Options):\n{doc(record.doc)}{required}"


def data_class(record: Record) -> str:
    fields = "".join(line(field, "" if field.is_required else " | None = None") for field in record.fields)
    return f"@dataclass(frozen=True, kw_only=True)\nclass {record.name}:\n{doc(record.doc)}{fields}"


def line(field: Field, suffix: str = "") -> str:
    return f"    {field.name}: {annotation(field.type)}{suffix}\n{doc(field.doc)}"


def doc(text: str) -> str:
    return f"    {text!r}\n" if text else ""


def annotation(type: Type) -> str:
    match type:
        case Scalar(kind):
            return SCALARS[kind]
        case Choice(name) | Ref(name):
            return name
        case ListOf(item):
            return f"list[{annotation(item)}]"
        case MapOf(value):
            return f"dict[str, {annotation(value)}]"
        case Either(options):
            return " | ".join(map(annotation, options))
