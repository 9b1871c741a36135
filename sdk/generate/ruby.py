"""Ruby: a class with readers for each record of a reply. Requests are keyword arguments."""

from model import NOTICE, Field, ListOf, Model, Record, Ref, Scalar, Type, class_name


def emit(model: Model) -> str:
    classes = "\n\n".join(ruby_class(record) for record in model.records if record.is_received)
    return f"# frozen_string_literal: true\n\n# {NOTICE}\nmodule Berth\n{classes}\nend\n"


def ruby_class(record: Record) -> str:
    fields = "".join(map(reader, record.fields))
    return f"{comment(record.doc, '  ')}  class {class_name(record.name)} < Record\n{fields}  end"


def reader(field: Field) -> str:
    converted = convert(field.type, "value")
    block = "" if converted == "value" else f" {{ |value| {converted} }}"
    return f"{comment(field.doc, '    ')}    field(:{field.name}){block}\n"


def convert(type: Type, value: str) -> str:
    match type:
        case Scalar("time"):
            return f"Time.iso8601({value})"
        case Ref(name):
            return f"{class_name(name)}.new({value})"
        case ListOf(item) if convert(item, "item") != "item":
            return f"{value}.map {{ |item| {convert(item, 'item')} }}"
        case _:
            return value


def comment(doc: str, indent: str) -> str:
    return f"{indent}# {doc}\n" if doc else ""
