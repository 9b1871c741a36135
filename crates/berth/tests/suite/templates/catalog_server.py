"""Serves the current folder: its files, and its repository through Git's smart protocol."""

import subprocess
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        if "service=git-upload-pack" not in self.path:
            return super().do_GET()
        return self.git("advertisement", b"001e# service=git-upload-pack\n0000", b"", "--advertise-refs")

    def do_POST(self):
        self.git("result", b"", self.rfile.read(int(self.headers["content-length"])))

    def git(self, kind, head, request, *flags):
        command = ["git", "upload-pack", "--stateless-rpc", *flags, "."]
        body = head + subprocess.run(command, input=request, capture_output=True, check=False).stdout
        self.send_response(200)
        self.send_header("content-type", f"application/x-git-upload-pack-{kind}")
        self.send_header("content-length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
print(f"http://127.0.0.1:{server.server_port} is ready", flush=True)
server.serve_forever()
