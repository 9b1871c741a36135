"""The signatures of the classes that `ruby` emits."""

from model import NOTICE, Choice, Either, ListOf, MapOf, Model, Ref, Scalar, Type, class_name

SCALARS = {"string": "String", "integer": "Integer", "number": "Numeric", "boolean": "bool", "time": "Time"}


def emit(model: Model) -> str:
    lines = [f"# {NOTICE}", "module Berth"]
    for record in model.records:
        if record.is_received:
            lines.append(f"  class {class_name(record.name)} < Record")
            lines += (f"    def {f.name}: () -> {rbs(f.type)}{'' if f.is_required else '?'}" for f in record.fields)
            lines.append("  end")
    return "\n".join([*lines, "end\n"])


def rbs(type: Type) -> str:
    match type:
        case Scalar(kind):
            return SCALARS.get(kind, "untyped")
        case Choice():
            return "String"
        case Ref(name):
            return class_name(name)
        case ListOf(item):
            return f"Array[{rbs(item)}]"
        case MapOf(value):
            return f"Hash[String, {rbs(value)}]"
        case Either(options):
            return f"({' | '.join(map(rbs, options))})"
