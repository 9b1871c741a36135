"""Replies that today's server does not give: those of a proxy, and those of a newer version."""

import json
import threading
import unittest
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest.mock import patch

from berth import Berth, BerthError, ConnectionLostError, QuotaError, RateLimitError, ServerError

TERMINAL = {"id": "t", "state": "dreaming", "from_the_future": 1, "created_at": "2030-01-01T00:00:00.123456789Z"}


class OtherServers(unittest.TestCase):
    def serve(self, *replies):
        """Each reply is a status, headers and a body."""
        replies, self.requests = list(replies), []

        def answer(handler):
            self.requests.append(handler.headers)
            status, headers, body = replies.pop(0)
            data = json.dumps(body).encode()
            handler.send_response_only(status)
            for header in (headers | {"Content-Length": len(data), "Connection": "close"}).items():
                handler.send_header(*header)
            handler.end_headers()
            handler.wfile.write(data)

        methods = {"do_GET": answer, "do_POST": answer, "protocol_version": "HTTP/1.1"}
        self.server = self.enterContext(HTTPServer(("127.0.0.1", 0), type("H", (BaseHTTPRequestHandler,), methods)))
        threading.Thread(target=self.server.serve_forever, args=[0.01]).start()
        self.addCleanup(self.server.shutdown)
        self.sleep = self.enterContext(patch("berth.sync.transport.sleep"))
        return self.enterContext(Berth(f"http://127.0.0.1:{self.server.server_port}", "token", retries=2))

    def test_retries_keep_their_key_and_heed_retry_after(self):
        berth = self.serve((502, {}, "<html>"), (429, {"Retry-After": 7}, {}), (200, {}, "done"), (200, {}, "next"))
        self.assertEqual(berth.request("POST", "x").json(), "done")
        self.sleep.assert_called_with(7)
        berth.request("POST", "x")
        first, second, third, other = (headers["Idempotency-Key"] for headers in self.requests)
        self.assertTrue(first == second == third != other)

    def test_retries_end(self):
        berth = self.serve(*[(503, {}, {})] * 3, (429, {"Retry-After": 3600}, {}))
        self.assertRaises(ServerError, berth.get, "box")
        self.assertRaises(RateLimitError, berth.get, "box")
        self.assertEqual(len(self.requests), 4)
        self.server.shutdown()
        self.server.server_close()
        self.assertRaises(ConnectionLostError, berth.get, "box")

    def test_a_quota_has_its_own_type(self):
        self.assertRaises(QuotaError, self.serve((403, {}, {"code": "quota_exceeded", "detail": "Full."})).get, "box")

    def test_news_are_tolerated(self):
        self.assertEqual(self.serve((200, {}, TERMINAL)).terminal("t").info.state, "dreaming")

    def test_redirects_are_not_followed(self):
        berth = self.serve((200, {}, TERMINAL), *[(307, {"Location": "/elsewhere"}, {})] * 2)
        terminal = berth.terminal("t")
        for call in [terminal.screen, terminal.attach().__enter__]:
            with self.assertRaises(BerthError) as refusal:
                call()
            self.assertEqual(refusal.exception.status, 307)
        self.assertEqual(len(self.requests), 3)


unittest.main()
