"""Java: a class in `Types` for each record, with getters for a reply and chained setters for a request."""

import html
import textwrap

from model import NOTICE, Choice, Either, Field, ListOf, MapOf, Model, Record, Ref, Scalar, Type, camel, class_name

SCALARS = {"string": "String", "integer": "Long", "number": "Number", "boolean": "Boolean", "time": "Instant"}
PRIMITIVES = {"Long": "long", "Boolean": "boolean"}
HEAD = f"""// {NOTICE}
package berth;

import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The API's requests and replies. */
public final class Types {{
    private Types() {{}}
"""


def emit(model: Model) -> str:
    classes = [*map(constants, model.choices), *map(java_class, model.records)]
    return "\n".join([HEAD, *map(indent, classes)]) + "}\n"


def constants(choice: Choice) -> str:
    values = "".join(f'public static final String {value.upper()} = "{value}";\n' for value in choice.values)
    body = indent(f"{values}\nprivate {choice.name}() {{}}\n")
    return f"{comment('The values known to this version.')}public static final class {choice.name} {{\n{body}}}\n"


def java_class(record: Record) -> str:
    name = class_name(record.name)
    members = [f"{name}(Object json) {{ super(json); }}\n"]
    if record.is_sent:
        members.append(constructor(record))
        members += (setter(name, field, form) for field in record.fields for form in forms(field.type))
    if record.is_received:
        members += map(getter, record.fields)
    body = indent("\n".join(members))
    return f"{comment(record.doc)}public static final class {name} extends Fields {{\n{body}}}\n"


def constructor(record: Record) -> str:
    required = [field for field in record.fields if field.is_required]
    parameters = ", ".join(f"{plain(field.type)} {camel(field.name)}" for field in required)
    calls = "".join(f" {camel(field.name)}({camel(field.name)});" for field in required)
    return f"public {class_name(record.name)}({parameters}) {{ super(Map.of());{calls} }}\n"


def setter(owner: str, field: Field, form: Type) -> str:
    head = f"public {owner} {camel(field.name)}({plain(form)} value)"
    return f'{comment(field.doc)}{head} {{ set("{field.name}", value); return this; }}\n'


def getter(field: Field) -> str:
    value = f'get("{field.name}", {decoder(field.type)})'
    kind = plain(field.type) if field.is_required else f"Optional<{boxed(field.type)}>"
    body = f"{value}.orElseThrow()" if field.is_required else value
    return f"{comment(field.doc)}public {kind} {camel(field.name)}() {{ return {body}; }}\n"


def decoder(type: Type) -> str:
    match type:
        case Scalar("time"):
            return "json -> Instant.parse((String) json)"
        case Ref(name):
            return f"{class_name(name)}::new"
        case ListOf(item):
            return f"Json.listOf({decoder(item)})"
        case MapOf(value):
            return f"Json.mapOf({decoder(value)})"
        case _:
            return f"{boxed(type)}.class::cast"


def forms(type: Type) -> tuple[Type, ...]:
    return type.options if isinstance(type, Either) else (type,)


def boxed(type: Type) -> str:
    match type:
        case Scalar(kind):
            return SCALARS.get(kind, "Object")
        case Choice():
            return "String"
        case Ref(name):
            return class_name(name)
        case ListOf(item):
            return f"List<{boxed(item)}>"
        case MapOf(value):
            return f"Map<String, {boxed(value)}>"
        case Either():
            return "Object"


def plain(type: Type) -> str:
    return PRIMITIVES.get(boxed(type), boxed(type))


def indent(text: str) -> str:
    return textwrap.indent(text, "    ")


def comment(doc: str) -> str:
    return f"/** {html.escape(doc, quote=False).replace('*/', '*&#47;')} */\n" if doc else ""
