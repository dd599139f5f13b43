"""An HTTP server on loopback that serves a folder by range and notes what it is asked for."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote


class RangeServer(ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder = folder
        self.ranges = []
        self.encodings = []
        self.honours_ranges = True
        # An HTTP status for every request, and a size to claim in reply to HEAD.
        self.refusal = None
        self.claimed_size = None
        # Called with each range before it is served. It may block, or return an HTTP status.
        self.intercept = lambda start, end: None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def url(self, name):
        return f"http://127.0.0.1:{self.server_port}/{name}"

    @property
    def bytes_served(self):
        return sum(end - start for start, end in self.ranges)

    def handle_error(self, request, client_address):
        """Some tests make a client go away in the middle of a request."""


class Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.answer(with_body=False)

    def do_GET(self):
        self.answer(with_body=True)

    def answer(self, with_body):
        if self.server.refusal:
            return self.send_error(self.server.refusal)
        path = self.server.folder / unquote(self.path.lstrip("/").partition("?")[0])
        if path.is_dir():
            links = [quote(file.name) + "/" * file.is_dir() for file in path.iterdir()]
            body = "".join(f'<a href="{link}">file</a>' for link in [*links, "?sort=name"]).encode()
            return self.reply(200, body, with_body, {"Content-Type": "text/html"})
        if not path.is_file():
            return self.send_error(404)
        body, status, headers = path.read_bytes(), 200, {}
        headers["Last-Modified"] = self.date_time_string(path.stat().st_mtime)
        start, end = 0, len(body)
        if "Range" in self.headers and self.server.honours_ranges:
            first, last = self.headers["Range"].removeprefix("bytes=").split("-")
            start, end, status = int(first), min(int(last) + 1, end), 206
            if start >= end:
                return self.send_error(416)
            headers["Content-Range"] = f"bytes {start}-{end - 1}/{len(body)}"
        if not with_body and self.server.claimed_size is not None:
            headers["Content-Length"] = self.server.claimed_size
        if with_body:
            self.server.ranges.append((start, end))
            self.server.encodings.append(self.headers["Accept-Encoding"])
            if refusal := self.server.intercept(start, end):
                return self.send_error(refusal)
        return self.reply(status, body[start:end], with_body, headers)

    def reply(self, status, body, with_body, headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        if with_body:
            self.wfile.write(body)

    def log_message(self, *_):
        pass
