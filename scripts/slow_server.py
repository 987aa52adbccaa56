"""A web server on loopback that answers late, as a distant one does, and counts what it sends."""

import contextlib
import http.server
import re
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Traffic:
    url: str = ""
    requests: int = 0
    sent_bytes: int = 0


@contextlib.contextmanager
def serving(folder: Path, delay_seconds: float) -> Iterator[Traffic]:
    """Serve a folder with ranges and ETags."""
    traffic, lock = Traffic(), threading.Lock()

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def log_message(self, *_: object, **__: object) -> None:
            pass

        def do_GET(self) -> None:
            time.sleep(delay_seconds)
            body = self.send_head(folder / self.path.lstrip("/"))
            with lock:
                traffic.requests += 1
                traffic.sent_bytes += len(body)
            self.wfile.write(body)

        def do_HEAD(self) -> None:
            self.do_GET()

        def send_head(self, path: Path) -> bytes:
            """Send the headers for a file, and return the body."""
            if not path.is_file():
                self.send_response(404)
                self.send_header("Content-Length", "0")
                self.end_headers()
                return b""
            length, wanted = path.stat().st_size, re.findall(r"\d+", self.headers.get("Range", ""))
            first, last = map(int, wanted) if wanted else (0, length - 1)
            count = min(last + 1, length) - first
            self.send_response(206 if wanted else 200)
            if wanted:
                self.send_header("Content-Range", f"bytes {first}-{first + count - 1}/{length}")
            self.send_header("Content-Length", str(count))
            self.send_header("Accept-Ranges", "bytes")
            self.send_header("ETag", f'"{path.stat().st_mtime_ns}"')
            self.end_headers()
            with path.open("rb") as file:
                file.seek(first)
                return file.read(count if self.command == "GET" else 0)

    class Server(http.server.ThreadingHTTPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), Handler) as server:
        traffic.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield traffic
        finally:
            server.shutdown()
