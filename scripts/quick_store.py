#!/usr/bin/env python3
"""A store on loopback that speaks just enough of S3, takes little CPU time, and answers late, as a distant one does.

It prints its URL, and runs until its stdin closes. `GET /count` tells how many requests it has had since it was last
asked.
"""

import asyncio
import bisect
import email.utils
import re
import sys
import time
import urllib.parse
import zlib

PAGE_OBJECTS = 1000

# A status, further headers and a body.
Answer = tuple[int, str, bytes]


def etag(content: bytes) -> str:
    return f'"{zlib.crc32(content):08x}{len(content):x}"'


class Store:
    def __init__(self, delay_seconds: float) -> None:
        self.delay_seconds = delay_seconds
        self.objects: dict[str, tuple[bytes, float]] = {}
        self.requests = 0

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while True:
                first_line, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
                method, target, _ = first_line.split()
                headers = {name.lower(): value for name, _, value in (line.partition(": ") for line in lines)}
                body = await reader.readexactly(int(headers.get("content-length", 0)))
                status, more, content = self.answer(method, target, headers, body)
                head = f"HTTP/1.1 {status} S\r\nContent-Length: {len(content)}\r\n{more}\r\n".encode()
                reply = head if method == "HEAD" else head + content
                asyncio.get_running_loop().call_later(self.delay_seconds, writer.write, reply)
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

    def answer(self, method: str, target: str, headers: dict[str, str], body: bytes) -> Answer:
        if target == "/count":
            count, self.requests = self.requests, 0
            return 200, "", str(count).encode()
        self.requests += 1
        path, _, query = target.partition("?")
        key = urllib.parse.unquote(path[1:].partition("/")[2])
        if method == "POST":
            keys = re.findall(r"<Key>(.*?)</Key>", body.decode())
            for each in keys:
                self.objects.pop(each, None)
            deleted = "".join(f"<Deleted><Key>{each}</Key></Deleted>" for each in keys)
            return 200, "", f"<DeleteResult>{deleted}</DeleteResult>".encode()
        if query:
            return 200, "", self.listing(dict(urllib.parse.parse_qsl(query))).encode()
        if method == "PUT":
            present = etag(self.objects[key][0]) if key in self.objects else None
            if ("if-none-match" in headers and present) or headers.get("if-match", present) != present:
                return 412, "", b""
            self.objects[key] = body, time.time()
            return 200, f"ETag: {etag(body)}\r\n", b""
        if key not in self.objects:
            return 404, "", b""
        content, modified = self.objects[key]
        more = f"ETag: {etag(content)}\r\nLast-Modified: {email.utils.formatdate(modified, usegmt=True)}\r\n"
        if "range" not in headers:
            return 200, more, content
        first, last = map(int, re.findall(r"\d+", headers["range"]))
        return 206, f"{more}Content-Range: bytes {first}-{last}/{len(content)}\r\n", content[first : last + 1]

    def listing(self, query: dict[str, str]) -> str:
        prefix = query.get("prefix", "")
        names = {key for key in self.objects if key.startswith(prefix)}
        if "delimiter" in query:
            names = {prefix + "".join(name[len(prefix) :].partition("/")[:2]) for name in names}
        ordered = sorted(names)
        rest = ordered[bisect.bisect(ordered, query.get("continuation-token", "")) :]
        page = rest[:PAGE_OBJECTS]
        entries = [self.describe(name) for name in page if not name.endswith("/")]
        entries += [f"<CommonPrefixes><Prefix>{name}</Prefix></CommonPrefixes>" for name in page if name.endswith("/")]
        if len(rest) > len(page):
            entries.append(f"<NextContinuationToken>{page[-1]}</NextContinuationToken>")
        return f"<ListBucketResult>{''.join(entries)}</ListBucketResult>"

    def describe(self, key: str) -> str:
        content, modified = self.objects[key]
        facts = f"<Key>{key}</Key><Size>{len(content)}</Size><ETag>{etag(content)}</ETag>"
        date = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(modified))
        return f"<Contents>{facts}<LastModified>{date}</LastModified></Contents>"


async def main(delay_seconds: float) -> None:
    server = await asyncio.start_server(Store(delay_seconds).serve, "127.0.0.1", 0, backlog=1024)
    print(f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(main(float(sys.argv[1])))
