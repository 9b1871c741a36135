"""Go: a struct for each record, and a string type for each choice."""

from model import NOTICE, Choice, Field, ListOf, MapOf, Model, Record, Ref, Scalar, Type, class_name, pascal

SCALARS = {"string": "string", "integer": "int64", "number": "float64", "boolean": "bool", "time": "time.Time"}
INITIALISMS = {"id": "ID", "url": "URL", "cpu": "CPU", "gpus": "GPUs", "ttl": "TTL", "vnc": "VNC"}
# Zero and false mean something else than the default here, so they must be told from a field that is left out.
MEANINGFUL_ZEROS = {"sleep_after_seconds", "ttl_seconds", "from_line", "sticky", "exit_code", "duration_ms", "to_line"}


def emit(model: Model) -> str:
    parts = [f"// {NOTICE}", "package berth", 'import "time"', *map(choice, model.choices), *map(struct, model.records)]
    return "\n\n".join(parts) + "\n"


def choice(choice: Choice) -> str:
    constants = (f'const {choice.name}{name(value)} {choice.name} = "{value}"' for value in choice.values)
    return "\n".join([f"type {choice.name} string", "", *constants])


def struct(record: Record) -> str:
    # Blank lines between the fields leave gofmt nothing to align.
    fields = "\n\n".join(map(field, record.fields))
    return f"{comment(record.doc, '')}type {class_name(record.name)} struct {{\n{fields}\n}}"


def field(field: Field) -> str:
    is_struct = isinstance(field.type, Ref) or field.type == Scalar("time")
    pointer = "*" if not field.is_required and (is_struct or field.name in MEANINGFUL_ZEROS) else ""
    tag = field.name if field.is_required else f"{field.name},omitempty"
    return comment(field.doc, "\t") + f'\t{name(field.name)} {pointer}{go_type(field.type)} `json:"{tag}"`'


def go_type(type: Type) -> str:
    match type:
        case Scalar(kind):
            return SCALARS.get(kind, "any")
        case Choice(name) | Ref(name):
            return class_name(name)
        case ListOf(item):
            return f"[]{go_type(item)}"
        case MapOf(value):
            return f"map[string]{go_type(value)}"
        case _:
            return "any"


def name(snake: str) -> str:
    return "".join(INITIALISMS.get(word, pascal(word)) for word in snake.split("_"))


def comment(doc: str, indent: str) -> str:
    return f"{indent}// {doc}\n" if doc else ""
