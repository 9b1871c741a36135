"""Real objects for requests to be about. Each is made when it is first needed."""

import base64
import functools
import hashlib
import itertools
import os
import re
import subprocess
import time
from collections.abc import Callable
from typing import Any

import requests
from server import ADMIN, PREFIX

Json = dict[str, Any]

FOLDER = "/tmp/folder"
FILE = f"{FOLDER}/file"
ORIGIN = os.environ["BERTH_URL"].removesuffix(PREFIX)
CAST = b'{"version": 2, "width": 80, "height": 24}\n[0.1, "o", "hello"]\n'
# Nothing listens there.
CATALOG = "http://127.0.0.1:9/index.json"

session = requests.Session()
numbers = itertools.count()
objects: dict[str, Json] = {}
# Calls that take back what has been done, the oldest first.
undoing: list[tuple[str, str, object]] = []


def send(method: str, path: str, body: object = None, token: str = "") -> requests.Response:
    headers = {"Authorization": f"Bearer {token or os.environ['BERTH_TOKEN']}"}
    content: Json = {"data": body} if isinstance(body, bytes) else {"json": body}
    return session.request(method, f"{os.environ['BERTH_URL']}/api/v1{path}", headers=headers, timeout=120, **content)


def call(method: str, path: str, body: object = None, token: str = "") -> Any:
    # Made-up sign-ins use up this address's tries.
    while (reply := send(method, path, body, token)).status_code == 429 and "rate_limited" in reply.text:
        time.sleep(int(reply.headers["Retry-After"]))
    if not reply.ok:
        raise RuntimeError(f"{method} {path} gave {reply.status_code}: {reply.text}")
    return reply.json() if reply.content else None


def real(kind: str, field: str = "id") -> Any:
    if kind not in objects:
        objects[kind] = MAKERS[kind]()
    return objects[kind][field]


def fill(path: str) -> str:
    """Puts a real object in the place of each parameter."""
    return re.sub(r"([\w-]+)/\{\w+\}", lambda found: f"{found[1]}/{real(found[1])}", path)


def reset() -> None:
    while undoing:
        send(*undoing.pop())
    for kind in objects.keys() - {"login"}:
        del objects[kind]


def delete_later(path: str, reply: Json) -> None:
    """`reply` is what a POST to `path` has made."""
    last = path.rsplit("/", 1)[1]
    others = {"fork": "machines", "service-accounts": "users", "import": path.split("/")[1]}
    kind = "templates" if last in ("clone", "install", "template") else others.get(last, last)
    if "id" in reply and kind in MAKERS:
        undoing.append(("DELETE", f"/{kind}/{reply['id']}", None))


def make(path: str, body: object = None) -> Json:
    reply: Json = call("POST", fill(path), body or FITTING.get(f"POST {path}", dict)())
    delete_later(path, reply)
    return reply


def name() -> str:
    return f"name-{next(numbers)}"


def named(**fields: object) -> Callable[[], Json]:
    return lambda: {"name": name(), **fields}


def ssh_key() -> str:
    return "ssh-ed25519 " + base64.b64encode(b"\0\0\0\x0bssh-ed25519\0\0\0\x20" + os.urandom(32)).decode()


@functools.cache
def saml_metadata() -> str:
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=provider -keyout /dev/null -outform der"
    certificate = base64.b64encode(subprocess.check_output(command.split(), stderr=subprocess.DEVNULL)).decode()
    return f"""<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="provider"><IDPSSODescriptor>
        <KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
        <X509Data><X509Certificate>{certificate}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
        <SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="http://127.0.0.1:9"/>
        </IDPSSODescriptor></EntityDescriptor>"""


def file() -> Json:
    send("POST", fill(f"/machines/{{id}}/files/folder?path={FOLDER}"))
    call("PUT", fill(f"/machines/{{id}}/files/content?path={FILE}"), b"hello")
    return {"id": FILE}


def ended_command() -> Json:
    command = make("/machines/{id}/commands")
    return dict(call("GET", fill(f"/machines/{{id}}/commands/{command['id']}?wait_seconds=60")))


def ended_terminal() -> Json:
    terminal = make("/machines/{id}/terminals", {"command": ["echo", "hello"]})
    send("POST", f"/terminals/{terminal['id']}/wait", {"pattern": "never"})
    return terminal


def put(path: str, key: object) -> Json:
    call("PUT", fill(path.rsplit("/", 1)[0]) + f"/{key}", FITTING.get(f"PUT {path}", dict)())
    return {"id": key}


def attendee() -> Json:
    real("pass", "pass")
    return first(fill("/shares/{id}/attendees"))


def other_login() -> Json:
    return first("/logins", call("POST", "/auth/login", ADMIN)["access_token"])


def volume() -> Json:
    machine = make("/machines", {"network": "none", "volumes": [{"name": name(), "path": "/data"}]})
    call("DELETE", f"/machines/{machine['id']}")
    return first("/volumes")


def template() -> Json:
    """With an empty pool, and a version to roll back to."""
    made = make("/templates")
    path = f"/templates/{made['id']}"
    call("PUT", f"{path}/pool", {"min": 0})
    draft = call("POST", f"{path}/versions", FITTING["POST /templates"]())
    call("PATCH", f"{path}/versions/{draft['version']}", {"status": "stable"})
    return made


def failed_setup() -> Json:
    broken = make("/templates", FITTING["POST /templates"]() | {"steps": [{"name": "a", "run": "false", "cache": False}]})
    machine = make("/machines", {"template": broken["id"]})
    call("GET", f"/machines/{machine['id']}/setup?wait_seconds=60")
    return machine


def plugin() -> Json:
    """A module that does nothing."""
    module = b"\0asm\1\0\0\0\1\4\1\x60\0\0\3\2\1\0\5\3\1\0\1\7\x13\2\6memory\2\0\6_start\0\0\n\4\1\2\0\x0b"
    fields = {"name": name(), "version": "1.0.0", "module": "a.wasm", "sha256": hashlib.sha256(module).hexdigest()}
    manifest = "".join(f"{key} = '{value}'\n" for key, value in fields.items()) + "permissions = ['routes']"
    return {"manifest": manifest, "module": base64.b64encode(module).decode()}


def revision() -> Json:
    call("PATCH", "/settings", {"compliance.sign_in_notice": name()})
    return first("/settings/history")


def file_for(path: str) -> bytes:
    return f'name = "{name()}"'.encode() if path.startswith("/templates") else CAST


def first(path: str, token: str = "") -> Json:
    return dict(call("GET", path, token=token)["items"][0])


# Bodies that the server accepts, where chance would rarely find one.
FITTING: dict[str, Callable[[], Json]] = {
    "POST /address-rules": lambda: {"range": "127.0.0.0/8"},
    "POST /alert-rules": named(measure="users", below=0),
    "POST /alerts": lambda: {"title": name()},
    "POST /announcements": lambda: {"title": name()},
    "POST /attendance": lambda: {"code": real("shares", "code"), "name": name()},
    "POST /auth/cookie": lambda: dict(ADMIN),
    "POST /auth/login": lambda: dict(ADMIN),
    "POST /auth/refresh": lambda: {"refresh_token": real("login", "refresh_token")},
    "POST /auth/sso": lambda: {"provider": real("providers")},
    "POST /batches": lambda: {"action": "relabel", "ids": [real("machines")], "labels": {"team": "a"}},
    "POST /catalog-sources": named(kind="index", url=CATALOG),
    "POST /embed-keys": named(origins=[ORIGIN]),
    "POST /embed-visits": lambda: {"key": real("embed-keys", "key")},
    "POST /factors": lambda: {"kind": "totp", "password": ADMIN["password"]},
    "POST /groups": named(),
    "POST /host-access": lambda: {"colleague": real("users"), "label": "team=a"},
    "POST /images": lambda: {"name": f"127.0.0.1:9/{name()}"},
    "POST /invitations": lambda: {"email": f"{name()}@example.com"},
    "POST /invitations/accept": lambda: {"token": invitation(), "password": ADMIN["password"]},
    "POST /invitations/preview": lambda: {"token": invitation()},
    "POST /limit-policies": lambda: {"name": name(), "groups": [real("groups")], "limits": {"max_cpu": 1}},
    "POST /machines": named(network="none"),
    "POST /machines/{id}/commands": lambda: {"command": ["echo", "hello"]},
    "POST /machines/{id}/commands/{command}/signal": lambda: {"number": 15},
    "POST /machines/{id}/events": lambda: {"type": name()},
    "POST /machines/{id}/exec": lambda: {"command": ["echo", "hello"]},
    "POST /machines/{id}/extend": lambda: {"seconds": 60},
    "PATCH /machines/{id}/files": lambda: {"mode": "600"},
    "POST /machines/{id}/files/copy": lambda: {"to": f"/tmp/{name()}"},
    "POST /machines/{id}/files/move": lambda: {"to": f"/tmp/{name()}"},
    "PUT /machines/{id}/previews/{port}": lambda: {"audience": "link"},
    "POST /machines/{id}/restore": lambda: {"snapshot": real("snapshots")},
    "POST /machines/{id}/template": named(),
    "POST /machines/{id}/transfer": lambda: {"to": real("users")},
    "PUT /me/organization": lambda: {"organization": call("GET", "/organization")["id"]},
    "POST /notes/{id}/reactions": lambda: {"emoji": "👍", "is_on": True},
    "PATCH /me": named(),
    "POST /organizations": named(),
    "PUT /organizations/{id}/subscription": lambda: {"plan": real("plans")},
    "POST /plans": lambda: {"name": name(), "slug": name()},
    "PUT /plans/{id}": lambda: {"name": name(), "slug": real("plans", "slug")},
    "POST /plugins": plugin,
    "PUT /profiles/{id}": lambda: {"name": real("profiles", "name"), "cpu": 2, "memory": "1Gi", "disk": "1Gi"},
    "POST /profiles": named(cpu=1, memory="512Mi", disk="1Gi"),
    "POST /providers": lambda: {"name": name(), "saml": {"metadata": saml_metadata()}},
    "POST /recording-policies": named(mode="manual"),
    "POST /recordings/{id}/approvals": lambda: {"reason": "a review"},
    "PATCH /recordings/{id}": named(),
    "POST /roles": named(permissions=["machine.create"]),
    "POST /schedules": lambda: {"template": real("templates"), "date": "2999-01-01", "time": "09:00"},
    "PUT /secrets/{name}": lambda: {"value": "a secret value"},
    "POST /service-accounts": named(),
    "POST /snippets": named(steps=[{"command": "true"}]),
    "POST /snippets/{id}/run": lambda: {"terminal_id": real("terminals")},
    "POST /ssh-keys": lambda: {"public_key": ssh_key()},
    "POST /templates": named(image="host", network="none"),
    "POST /templates/{id}/clone": named(),
    "POST /templates/{id}/install": named(),
    "PUT /templates/{id}/review": lambda: {"rating": 5},
    "PATCH /templates/{id}/versions/{version}": lambda: {"status": "testing"},
    "POST /terminals/{id}/notes": lambda: {"text": "hello"},
    "POST /terminals/{id}/resize": lambda: {"cols": 100, "rows": 30},
    "POST /terminals/{id}/shares": lambda: {"role": "presenter"},
    "POST /terminals/{id}/wait": lambda: {"pattern": "hello", "from_line": 0},
    "POST /tokens": named(),
    "POST /users": lambda: {"email": f"{name()}@example.com", "password": ADMIN["password"]},
    "POST /webhooks": lambda: {"url": CATALOG, "events": ["key.rotated"]},
}
for kind in ["alert-rules", "limit-policies", "providers", "recording-policies", "schedules", "snippets"]:
    FITTING[f"PUT /{kind}/{{id}}"] = FITTING[f"POST /{kind}"]
for kind in ["batches", "schedules"]:
    FITTING[f"POST /{kind}/preview"] = FITTING[f"POST /{kind}"]
for operation in ["POST /templates/{id}/versions", "PUT /templates/{id}/versions/{version}"]:
    FITTING[operation] = FITTING["POST /templates"]


def invitation() -> str:
    return str(re.split("[#=/]", real("invitations", "url"))[-1])


def made_at(*paths: str) -> dict[str, Callable[[], Json]]:
    return {path.rsplit("/", 1)[1]: functools.partial(make, path) for path in paths}


# By the word that comes before such an id in a path.
MAKERS: dict[str, Callable[[], Json]] = {
    **made_at("/address-rules", "/embed-keys", "/groups", "/host-access", "/images", "/invitations", "/join-tokens"),
    **made_at("/limit-policies", "/organizations", "/plans", "/profiles", "/providers", "/recording-policies"),
    **made_at("/batches", "/catalog-sources", "/roles", "/schedules", "/snippets", "/ssh-keys", "/tokens", "/users"),
    **made_at("/alert-rules", "/alerts", "/plugins", "/webhooks"),
    **made_at(
        "/machines/{id}/snapshots", "/machines/{id}/terminals", "/terminals/{id}/notes", "/terminals/{id}/shares"
    ),
    "accounts": lambda: {"id": real("users")},
    "attendees": attendee,
    "calendar": lambda: {"id": make("/calendar-feed")["url"].rsplit("=", 1)[1]},
    "commands": ended_command,
    "deliveries": lambda: make("/webhooks/{id}/test"),
    "device": lambda: {"id": call("POST", "/auth/device")["user_code"]},
    "ended terminal": ended_terminal,
    "failed setup": failed_setup,
    "file": file,
    "grants": lambda: put("/machines/{id}/grants/{colleague}", real("users")),
    "history": revision,
    "link": lambda: {"id": re.split("[#=/]", call("PUT", fill("/recordings/{id}/link"), {})["url"])[-1]},
    "login": lambda: call("POST", "/auth/login", ADMIN),
    "logins": other_login,
    "machines": lambda: make("/machines", {"network": "none", "ttl_seconds": 3600}),
    "members": lambda: put("/groups/{id}/members/{user}", real("users")),
    "nodes": lambda: first("/nodes"),
    "pass": lambda: make("/attendance"),
    "previews": lambda: put("/machines/{id}/previews/{port}", 8080),
    "recordings": lambda: make("/recordings/import", CAST),
    "reviews": lambda: {"id": call("PUT", fill("/templates/{id}/review"), {"rating": 5})["user_id"]},
    "routes": lambda: {"id": "route"},
    "secrets": lambda: put("/secrets/{name}", "SECRET"),
    "templates": template,
    "versions": lambda: {"id": make("/templates/{id}/versions")["version"]},
    "volumes": volume,
}
