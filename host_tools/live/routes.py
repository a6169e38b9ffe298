"""The page's files and the JSON that it asks for. They are the page's own: scripts should use `export`."""

import asyncio
import json
import sqlite3
import sys
import tempfile
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from hal.adc import MAX_LEADS
from host_tools.collector import Collector
from host_tools.ctg.figo import NORMAL_BASELINE_BPM
from host_tools.errors import InputError
from host_tools.live import charts
from host_tools.live.previews import Previews
from host_tools.live.ward import Ward
from host_tools.reports.paper import PAPERS, TOP_BPM
from host_tools.sessions.stored import MARK_TEXT
from host_tools.store import Store

MAX_BODY_BYTES = 32_768
MAX_STRETCH_S = 3600
MAX_NUMBER = 2**31
MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

Given = dict[str, Any]  # a request's query or JSON body, and the parts of its path


def _whole(given: Given, name: str, most: int = MAX_NUMBER) -> int:
    text = str(given.get(name))
    if not (text.isascii() and text.isdigit() and len(text) <= 10 and int(text) <= most):
        raise InputError(f"{name} is a whole number from 0 to {most}.")
    return int(text)


async def _body(request: Request) -> Given:
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "Send JSON.")  # which a form on another site cannot
    data = b""
    async for piece in request.stream():
        if len(data := data + piece) > MAX_BODY_BYTES:
            raise HTTPException(413, f"A request takes at most {MAX_BODY_BYTES} bytes.")
    try:
        body = json.loads(data)
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("Send a JSON object.")
    return body


def _json(answer: Callable[[Given], Any]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        given = await _body(request) if request.method == "POST" else dict(request.query_params)
        return JSONResponse(await run_in_threadpool(answer, given | request.path_params))

    return endpoint


def _error(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    if isinstance(error, sqlite3.Error):
        return JSONResponse({"error": f"The database failed: {error}."}, 503)
    return JSONResponse({"error": str(error)}, 400)


class Routes:
    def __init__(self, database: Path, store: Store, collector: Collector | None) -> None:
        self._database, self._store, self._collector = database.absolute(), store, collector
        self._ward, self._previews = Ward(store), Previews(collector) if collector else None
        self._reporting = asyncio.Lock()
        self._files = {
            file.name: (file.read_bytes(), media_type)
            for file in files(__package__).joinpath("static").iterdir()
            if (media_type := MEDIA_TYPES.get(Path(file.name).suffix))
        }

    def app(self) -> Starlette:
        routes = [
            Route("/", self._file),
            Route("/{name}", self._file),
            Route("/api/about", _json(self._about)),
            Route("/api/ward", _json(lambda _: self._ward.beds())),
            Route("/api/sessions", _json(lambda _: list(map(charts.heading, self._store.sessions())))),
            Route("/api/sessions/{session}", _json(self._log)),
            Route("/api/sessions/{session}/trace", _json(self._trace)),
            Route("/api/sessions/{session}/reading", _json(self._reading)),
            Route("/api/sessions/{session}/report", self._report),
            Route("/api/sessions/{session}/notes", _json(self._note), methods=["POST"]),
            Route("/api/patches/{patch}/mark", _json(self._mark), methods=["POST"]),
            Route("/api/patches/{patch}/preview", _json(self._preview), methods=["POST"]),
        ]
        handlers = dict.fromkeys((HTTPException, InputError, sqlite3.Error), _error)
        return Starlette(routes=routes, exception_handlers=handlers)

    async def _file(self, request: Request) -> Response:
        if not (file := self._files.get(request.path_params.get("name", "index.html"))):
            raise HTTPException(404)
        return Response(file[0], media_type=file[1])

    def _about(self, _: Given) -> Given:
        return {
            "papers": {speed: asdict(paper) | {"top_bpm": TOP_BPM} for speed, paper in PAPERS.items()},
            "normal_bpm": NORMAL_BASELINE_BPM,
            "has_previews": self._previews is not None,
        }

    def _log(self, given: Given) -> Given:
        return charts.log(self._store, _whole(given, "session"))

    def _trace(self, given: Given) -> Given:
        start_s = _whole(given, "start_s")
        end_s = max(start_s, _whole(given, "end_s", start_s + MAX_STRETCH_S))
        return charts.stretch(self._store, _whole(given, "session"), start_s, end_s)

    def _reading(self, given: Given) -> Given:
        return charts.reading(self._store, _whole(given, "session"), _whole(given, "end_s"))

    def _note(self, given: Given) -> Given:
        about, text = self._store.session(_whole(given, "session")), given.get("text")
        if not isinstance(text, str):
            raise InputError("A note needs its text.")
        time_s = None if given.get("time_s") is None else _whole(given, "time_s", int(about.duration_s))
        return asdict(self._store.add_note(about.id, text, time_s))

    def _mark(self, given: Given) -> Given:
        """The patch times the mark if we can reach it; its newest stored second is some seconds old."""
        number = _whole(given, "patch")
        if not (self._collector and self._collector.mark(number)):
            patch = next((patch for patch in self._store.patches() if patch.id == number), None)
            if not (patch and patch.fresh and patch.session is not None):
                raise HTTPException(409, "The patch is not connected, so nothing was marked. Add a note.")
            self._store.add_note(patch.session, MARK_TEXT)
        return {}

    def _preview(self, given: Given) -> list[Given]:
        if not self._previews:
            raise HTTPException(409, "Only the page of `fetalpatch collect --serve` has the waveform.")
        lead = None if given.get("lead") is None else _whole(given, "lead", MAX_LEADS - 1)
        return self._previews.renew(_whole(given, "patch"), lead)

    async def _report(self, request: Request) -> Response:
        """Made by another process, one at a time, so that the collector is never held up."""
        about = await run_in_threadpool(self._store.session, _whole(request.path_params, "session"))
        options = [f"--db={self._database}", f"--session={about.id}"]
        options += [f"--paper={speed}" for speed in PAPERS if request.query_params.get("paper") == str(speed)]
        async with self._reporting:
            with tempfile.TemporaryDirectory() as folder:
                command = (sys.executable, "-P", "-m", "host_tools", "report", f"--out={folder}", *options)
                pipe = asyncio.subprocess.PIPE
                process = await asyncio.create_subprocess_exec(*command, stdout=pipe, stderr=pipe)
                _, complaint = await process.communicate()
                if process.returncode:
                    raise HTTPException(500, complaint.decode(errors="replace"))
                return Response(Path(folder, f"{about.name}.pdf").read_bytes(), media_type="application/pdf")
