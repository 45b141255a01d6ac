"""A web server on loopback in the place of a head's Jobs port. A test sets its answers."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class _Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = f"{self.command} {self.path.partition('?')[0]}"
        self.server.requests.append((request, dict(self.headers), body))
        answer = self.server.answers.get(request, {} if self.command == "PUT" else 404)
        if isinstance(answer, bytes):
            self.wfile.write(answer)
            return
        self.send_response(answer if isinstance(answer, int) else 200)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_GET = do_POST = do_PUT = do_DELETE = answer

    def log_message(self, *_):
        pass


@contextmanager
def fake_head():
    """Its `answers` map "GET /path" to JSON, an HTTP status or raw bytes. It keeps `requests`."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.answers, server.requests = {"GET /api/version": {"ray_version": "2.61.0"}}, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


def knowing_one_job(head, log, state="RUNNING", exit_code=None, cpus=1, listed=True, status=None):
    """Have the head know one submission, of the job "night", and take any new one for it.

    `status` is the content of its status file, if it has one.
    """
    record = {"submission_id": "s", "status": state, "start_time": 1, "driver_exit_code": exit_code}
    record |= {"metadata": {"evoray": "night"}, "message": "Ray's word", "driver_node_id": "n"}
    header = {"format": "evoray.status", "format_version": 1, "name": "night"}
    no_file = b"HTTP/1.0 500\n\nA file is not found at: logs/s.json"
    driver = {"submission_id": None, "start_time": None}
    node = {"node_name": "n", "node_ip": "10.0.0.1", "is_head_node": True}
    nodes = [node | {"resources_total": {"CPU": cpus}}]
    head.answers |= {
        "GET /api/jobs/": [record, driver] if listed else [],
        "POST /api/jobs/": record,
        "GET /api/jobs/s": record,
        "GET /api/jobs/s/logs": {"logs": log},
        "GET /api/v0/logs/file": header | status if status else no_file,
        "GET /api/v0/nodes": {"data": {"result": {"result": nodes}}},
    }
