"""Leads schemathesis to real objects, and takes back what would spoil the later operations."""

import json
import os
import re
from collections import Counter
from typing import Any

import schemathesis
import world
from schemathesis import Case, HookContext, Response
from world import FITTING, MAKERS, call, real

# These are closed to tokens, or end their caller's credential.
NEEDS_LOGIN = re.compile(r"/(auth/(challenge|device/|logout|verify)|accounts/|devices|factors|logins/revoke|me/[op])")
QUERY_OBJECTS = {"path": "file", "link": "link", "machine": "machines", "machine_id": "machines", "user_id": "users"}
# Nothing waits for a terminal that has ended, and only a set-up that has failed is retried.
SPECIAL_OBJECTS = {"/terminals/{id}/wait": "ended terminal", "/machines/{id}/setup/retry": "failed setup"}
# It would archive, copy or search all of the image.
WHOLE_DISK = re.compile(r"[/.]*")

calls: Counter[str] = Counter()
last_operation = ""
has_changed = False


@schemathesis.hook
def before_call(_context: HookContext, case: Case[Any], options: dict[str, Any]) -> None:
    operation, path = case.operation.label, case.operation.path
    if operation != last_operation:
        begin(operation, path)
    turn = calls[operation]
    calls[operation] += 1
    if turn == 0:
        ask_plainly(case)
    # Every eighth request keeps its made-up ids, and every second one its made-up fields.
    if turn % 8 != 7:
        name_real_objects(case)
    if turn % 2 == 0:
        fit(case)
    if "/files" in path and WHOLE_DISK.fullmatch(str(first_of(case.query.get("path", "none")))):
        case.query["path"] = world.FOLDER
    if isinstance(case.body, dict):
        restrain(operation, case.body)
    case.headers.update({"Authorization": f"Bearer {credential(case)}", "Origin": world.ORIGIN, "X-Berth-CSRF": "1"})


@schemathesis.hook
def after_call(_context: HookContext, case: Case[Any], response: Response) -> None:
    global has_changed
    method, path, status = case.method.upper(), case.operation.path, response.status_code
    with open(os.environ["STATUS_LOG"], "a") as log:
        print(json.dumps([case.operation.label, status]), file=log)
    if method == "GET" or status >= 300:
        return
    has_changed = True
    if method == "POST" and status in (201, 202):
        world.delete_later(path, response.json())
    if method == "DELETE" or path.endswith(("/transfer", "/rotate", "/accept", "/move")):
        world.reset()
    if path in ("/auth/logout", "/auth/refresh", "/auth/login", "/auth/cookie") or path.startswith("/logins"):
        world.objects.pop("login", None)


def restrain(operation: str, body: dict[str, Any]) -> None:
    """Nothing is fetched from or sent to a made-up address, and no pool starts hundreds of sandboxes."""
    if re.search("/catalog-sources|/webhooks", operation) and isinstance(body.get("url"), str):
        body["url"] = world.CATALOG
    if operation == "PUT /templates/{id}/pool":
        body.update({bound: 1 for bound in ("min", "max") if body.get(bound) in range(2, 501)})


def credential(case: Case[Any]) -> str:
    if case.operation.label in ("GET /attendance", "POST /attendance/invitations"):
        return str(real("pass", "pass"))
    return real("login", "access_token") if NEEDS_LOGIN.match(case.operation.path) else os.environ["BERTH_TOKEN"]


def first_of(value: object) -> object:
    return value[0] if isinstance(value, list) and value else value


def begin(operation: str, path: str) -> None:
    global last_operation, has_changed
    if has_changed:
        world.reset()
    last_operation, has_changed = operation, False
    listed = path.rsplit("/", 1)[1]
    if operation.startswith("GET") and listed in MAKERS:
        # An empty list fits any schema.
        real(listed)
    elif operation.startswith(("PUT", "PATCH", "POST /nodes")):
        world.undoing.extend(restoring(path))


def restoring(path: str) -> list[tuple[str, str, object]]:
    """The calls that bring back the rules which this path changes."""
    if re.fullmatch("/(platform|organization)/(limits|pool)", path):
        return [("PUT", path, {})]
    if path == "/settings":
        return [("PATCH", path, {setting["key"]: setting["value"] for setting in call("GET", path)["items"]})]
    if path == "/organization":
        return [("PATCH", path, {"policy": {}})]
    if path.startswith("/nodes"):
        node = f"/nodes/{real('nodes')}"
        return [("PATCH", node, {"traits": real("nodes", "traits")}), ("POST", f"{node}/uncordon", None)]
    return []


def ask_plainly(case: Case[Any]) -> None:
    case.query = {parameter.name: "0" * 16 for parameter in case.operation.query if parameter.is_required}
    if case.operation.body:
        case.media_type = case.operation.body[0].media_type
        is_json = "json" in case.media_type
        case.body = FITTING.get(case.operation.label, dict)() if is_json else world.file_for(case.operation.path)
        case.headers["Content-Type"] = case.media_type


def name_real_objects(case: Case[Any]) -> None:
    for kind, parameter in re.findall(r"([\w-]+)/\{(\w+)\}", case.operation.path):
        if kind in MAKERS:
            case.path_parameters[parameter] = real(SPECIAL_OBJECTS.get(case.operation.path, kind))


def fit(case: Case[Any]) -> None:
    for name in case.query.keys() & QUERY_OBJECTS:
        case.query[name] = real(QUERY_OBJECTS[name])
    if "path" in case.query and case.operation.label.endswith(("GET /machines/{id}/files", "/folder", "/search")):
        case.query["path"] = world.FOLDER
    if case.operation.path == "/templates/{id}/diff":
        case.query.update({"from": "default", "to": real("versions")})
    if case.operation.path == "/calendar.ics":
        case.query["key"] = real("calendar")
    if isinstance(case.body, dict) and case.operation.label in FITTING:
        case.body = case.body | FITTING[case.operation.label]()
