"""C#: a data contract for each record, and a class of constants for each choice."""

import html
import textwrap

from model import NOTICE, Choice, Field, ListOf, MapOf, Model, Record, Ref, Scalar, Type, class_name, pascal

VALUE_TYPES = {"integer": "long", "number": "double", "boolean": "bool"}
HEAD = f"""// {NOTICE}
using System;
using System.Collections.Generic;
using System.Runtime.Serialization;

namespace Berth
{{
"""


def emit(model: Model) -> str:
    return HEAD + indent("\n".join([*map(constants, model.choices), *map(contract, model.records)])) + "}\n"


def constants(choice: Choice) -> str:
    values = "".join(f'public const string {pascal(value)} = "{value}";\n' for value in choice.values)
    return f"{comment('The values known to this version.')}public static class {choice.name}\n{{\n{indent(values)}}}\n"


def contract(record: Record) -> str:
    body = indent("\n".join(map(member, record.fields)))
    return f"{comment(record.doc)}[DataContract]\npublic sealed class {class_name(record.name)}\n{{\n{body}}}\n"


def member(field: Field) -> str:
    name, nullable = pascal(field.name), "" if field.is_required else "?"
    attribute = f'[DataMember(Name = "{field.name}"{"" if field.is_required else ", EmitDefaultValue = false"})]\n'
    if field.type == Scalar("time"):
        # The serializer has a format of its own for times.
        value = f"Json.Time({name}Text){'.Value' if field.is_required else ''}"
        text = f"{attribute}string {name}Text {{ get; set; }}\n"
        return f"{text}{comment(field.doc)}public DateTimeOffset{nullable} {name} => {value};\n"
    kind = csharp(field.type)
    kind += nullable if kind in VALUE_TYPES.values() else ""
    return f"{comment(field.doc)}{attribute}public {kind} {name} {{ get; set; }}\n"


def csharp(type: Type) -> str:
    match type:
        case Scalar("string") | Choice():
            return "string"
        case Scalar(kind):
            return VALUE_TYPES.get(kind, "object")
        case Ref(name):
            return class_name(name)
        case ListOf(item):
            return f"{csharp(item)}[]"
        case MapOf(value):
            return f"Dictionary<string, {csharp(value)}>"
        case _:
            return "object"


def indent(text: str) -> str:
    return textwrap.indent(text, "    ")


def comment(doc: str) -> str:
    return f"/// <summary>{html.escape(doc, quote=False)}</summary>\n" if doc else ""
