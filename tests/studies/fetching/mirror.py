"""A server on loopback in NOAA's place, and files in its .dly form."""

import contextlib
import functools
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd

ATLANTA, BOSTON = "USW00013874", "USW00014739"


@functools.cache
def dly(station_id=ATLANTA, first="2014-01", last="2015-12"):
    """Made-up weather. The same month always has the same values."""
    lines = []
    for month in pd.period_range(first, last, freq="M"):
        random, days = np.random.default_rng([month.year, month.month]), month.days_in_month
        high = 220 - 100 * np.cos(month.month * np.pi / 6) + random.normal(0, 30, days)
        rain = random.exponential(90, days) * (random.random(days) < 0.3)
        for element, tenths in (("TMAX", high), ("TMIN", high - 100), ("PRCP", rain)):
            cells = "".join(f"{round(each):5d}  W" for each in tenths) + "-9999   " * (31 - days)
            lines.append(f"{station_id}{month.year}{month.month:02d}{element}{cells}\n")
    return "".join(lines).encode()


def reply(body=b"", status=200, sized=True, then=None, **headers):
    """An answer. `then` is called with the handler after the body, and headers beat `sized`."""

    def send(handler):
        handler.send_response(status)
        for name, value in (({"Content_Length": len(body)} if sized else {}) | headers).items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        handler.wfile.write(body)
        if then:
            then(handler)

    return send


def stall(handler):
    handler.server.closing.wait(60)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        usual = reply(server.files[self.path]) if self.path in server.files else reply(status=404)
        with contextlib.suppress(ConnectionError):
            (server.script.pop(0) if server.script else usual)(self)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(**stations):
    """A server that gives the answers in its `script`, and after those its `files`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/daily"
        server.files = {f"/daily/all/{name}.dly": body for name, body in stations.items()}
        server.script, server.asked, server.closing = [], [], threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.002], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
