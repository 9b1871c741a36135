"""localstripe on loopback, with recorders for the routes that it lacks."""

import sys
from collections import defaultdict

from aiohttp import web
from localstripe import resources, server

received = defaultdict(list)
paid = []


async def record(request):
    fields = dict(await request.post())
    fields["idempotency_key"] = request.headers.get("Idempotency-Key")
    received[request.path.removeprefix("/v1/")].append(fields)
    return web.json_response({"id": "cs_1", "url": f"https://stripe.example{request.path}"})


async def list_received(_):
    return web.json_response(received)


async def pay_once(_):
    checkout = received["checkout/sessions"][-1]
    metadata = {"berth_plan": checkout["metadata[berth_plan]"]}
    paid.append({"mode": checkout["mode"], "payment_status": "paid", "metadata": metadata})
    return web.json_response({})


async def list_paid(_):
    return web.json_response({"data": paid, "has_more": False})


async def next_period(request):
    resources.Subscription._api_retrieve(request.match_info["id"]).start_date += 31 * 86400
    return web.json_response({})


# It would keep its state in one file for the whole computer.
resources.Store.dump_to_disk = lambda _: None
routes = server.app.router
for route in ["checkout/sessions", "checkout/sessions/{id}/expire", "billing_portal/sessions", "billing/meter_events"]:
    routes.add_post(f"/v1/{route}", record)
routes.add_get("/v1/checkout/sessions", list_paid)
routes.add_get("/_config/received", list_received)
routes.add_post("/_config/pay-once", pay_once)
routes.add_post("/_config/next-period/{id}", next_period)
web.run_app(server.app, host="127.0.0.1", port=int(sys.argv[1]))
