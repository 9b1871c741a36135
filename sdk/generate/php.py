"""PHP: a read-only class for each record. A request is built from named arguments."""

import textwrap

from model import NOTICE, Choice, Either, Field, ListOf, MapOf, Model, Record, Ref, Scalar, Type, camel, class_name

SCALARS = {
    "string": "string",
    "integer": "int",
    "number": "int|float",
    "boolean": "bool",
    "time": "\\DateTimeImmutable",
    "any": "mixed",
}
SERIALIZABLE = "\\JsonSerializable"
HEAD = f"<?php\n\n// {NOTICE}\n\ndeclare(strict_types=1);\n\nnamespace Berth;\n"


def emit(model: Model) -> str:
    return "\n".join([HEAD, *map(php_class, model.records)])


def php_class(record: Record) -> str:
    methods = [f"public function __construct(\n{indent(*map(parameter, record.fields))}) {{\n}}"]
    if record.is_received:
        arguments = indent(*(f"{decode(field)}," for field in record.fields))
        body = indent(f"return new self(\n{arguments});")
        head = "/** @param array<string, mixed> $json */\npublic static function fromJson(array $json): self"
        methods.append(f"{head}\n{{\n{body}}}")
    if record.is_sent:
        entries = indent(*(f"'{field.name}' => {encode(field)}," for field in record.fields))
        body = indent(f"return (object) array_filter([\n{entries}], fn (mixed $value): bool => $value !== null);")
        methods.append(f"public function jsonSerialize(): object\n{{\n{body}}}")
    head = f"final readonly class {class_name(record.name)}{' implements ' + SERIALIZABLE if record.is_sent else ''}"
    return f"{comment(record.doc)}{head}\n{{\n" + "\n".join(map(indent, methods)) + "}\n"


def parameter(field: Field) -> str:
    native, precise = php_type(field.type, False), php_type(field.type, True)
    null, default = ("", "") if field.is_required else ("" if native == "mixed" else "|null", " = null")
    doc = field.doc if native == precise else f"@var {precise}{null} {field.doc}".strip()
    return f"{comment(doc)}public {native}{null} ${camel(field.name)}{default},"


def php_type(type: Type, is_for_doc: bool) -> str:
    match type:
        case Scalar(kind):
            return SCALARS[kind]
        case Choice(_, values):
            return "|".join(f"'{value}'" for value in values) + "|string" if is_for_doc else "string"
        case Ref(name):
            return class_name(name)
        case ListOf(item):
            return f"list<{php_type(item, True)}>" if is_for_doc else "array"
        case MapOf(value):
            return f"array<string, {php_type(value, True)}>" if is_for_doc else "array"
        case Either(options):
            return "|".join(php_type(option, is_for_doc) for option in options)


def decode(field: Field) -> str:
    value = f"$json['{field.name}']"
    match field.type:
        case Scalar("time"):
            decoded = f"new \\DateTimeImmutable({value})"
        case Ref(name):
            decoded = f"{class_name(name)}::fromJson({value})"
        case ListOf(Ref(name)):
            decoded = f"array_map({class_name(name)}::fromJson(...), {value})"
        case _:
            return value if field.is_required else f"{value} ?? null"
    return decoded if field.is_required else f"isset({value}) ? {decoded} : null"


def encode(field: Field) -> str:
    value = f"$this->{camel(field.name)}"
    # An empty array would become a JSON list.
    return f"isset({value}) ? (object) {value} : null" if isinstance(field.type, MapOf) else value


def indent(*parts: str) -> str:
    return textwrap.indent("\n".join(parts), "    ") + "\n"


def comment(doc: str) -> str:
    return f"/** {doc.replace('*/', '* /')} */\n" if doc else ""
