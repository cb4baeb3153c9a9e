"""Takes notifications on 127.0.0.1."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from werkzeug.serving import generate_adhoc_ssl_context


class Listener(HTTPServer):
    def __init__(self, encrypted=False):
        super().__init__(("127.0.0.1", 0), _Handler)
        if encrypted:
            self.socket = generate_adhoc_ssl_context().wrap_socket(self.socket, server_side=True)
        self.messages, self.status = [], 200
        self.url = f"json://127.0.0.1:{self.server_port}/t0ken-in-path"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass
