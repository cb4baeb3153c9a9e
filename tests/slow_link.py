"""A slow link, or one that is cut, to a server of the tests' own on 127.0.0.1."""

import socket
import threading
import time
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer


class SlowLink(ThreadingTCPServer):
    """Once `cut_at` has been sent, the connection stays open and nothing more passes."""

    daemon_threads = True

    def __init__(self, port, bytes_a_second, cut_at=None):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.far_port, self.bytes_a_second, self.cut_at = port, bytes_a_second, cut_at
        self.port, self.closed = self.server_address[1], threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.closed.set()
        self.shutdown()
        self.server_close()


class _Relay(BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.far_port)) as far:
            (back := threading.Thread(target=self._carry, args=(far, self.request), daemon=True)).start()
            self._carry(self.request, far)
            back.join()

    def _carry(self, source, target):
        with suppress(OSError):
            while data := source.recv(16384):
                if self.server.cut_at and self.server.cut_at in data:
                    self.server.closed.wait()
                    break
                time.sleep(len(data) / self.server.bytes_a_second)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)
