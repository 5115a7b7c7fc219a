"""The map's server, as its page uses it."""

import http.client
import json
import time
from dataclasses import dataclass
from urllib.parse import urlsplit

import numpy as np

from tests.builders import FRAME


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Client:
    def __init__(self, address, folder):
        self.address, self.folder = urlsplit(address), folder

    def ask(self, route, body=None, *, method=None, headers=(), prefix=None):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        path = (self.address.path if prefix is None else prefix) + route
        link = http.client.HTTPConnection(self.address.netloc, timeout=600)
        try:
            link.request(method or ("GET" if body is None else "POST"), path, data, dict(headers))
            response = link.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            link.close()

    def ok(self, route, body=None, **options):
        answer = self.ask(route, body, **options)
        assert answer.status == 200, answer.body
        return answer.json

    def tried(self, *edits):
        return self.ask("api/edit", {"revision": self.ok("api/status")["revision"], "edits": edits})

    def edit(self, *edits):
        answer = self.tried(*edits)
        assert answer.status == 200, answer.body
        return answer.json

    def dropped(self, files):
        head = '--cut\r\nContent-Disposition: form-data; name="files"; filename="{}"\r\n\r\n'
        parts = [head.format(name).encode() + _bytes(data) + b"\r\n" for name, data in files.items()]
        headers = {"Content-Type": "multipart/form-data; boundary=cut"}
        return self.ask("api/files", b"".join([*parts, b"--cut--\r\n"]), headers=headers)

    def attach(self, role, files):
        (stored,) = self.dropped(files).json["files"]
        return self.edit({"op": "attach", "role": role, "name": stored["name"]})

    def until(self, condition):
        deadline = time.monotonic() + 900  # the planner may have to be compiled
        while not condition(status := self.ok("api/status")):
            assert time.monotonic() < deadline, status
            time.sleep(0.1)
        return status

    def ended(self):
        return self.until(lambda status: status["task"]["state"] not in ("running", "stopping"))

    def run(self, kind, **more):
        self.ok("api/task", {"kind": kind, **more})
        status = self.ended()
        assert status["task"]["state"] == "done", status["task"]
        return status

    def files(self):
        return {
            path.relative_to(self.folder).as_posix(): path.read_bytes()
            for path in self.folder.rglob("*")
            if path.is_file()
        }


def _bytes(data):
    return data.encode() if isinstance(data, str) else data


def lon_lat(x, y):
    return [round(float(each), 8) for each in FRAME.from_map(np.array([x, y], float))[::-1]]


def point(x, y):
    return {"type": "Point", "coordinates": lon_lat(x, y)}


def square(x, y, half):
    corners = [(-half, -half), (half, -half), (half, half), (-half, half), (-half, -half)]
    return {"type": "Polygon", "coordinates": [[lon_lat(x + east, y + north) for east, north in corners]]}


def add(kind, geometry, **properties):
    return {"op": "add", "kind": kind, "geometry": geometry, "properties": properties}


def options(**values):
    return {"op": "options", "values": values}


def things(state):
    return {feature["id"]: feature for feature in state["things"]["features"]}
