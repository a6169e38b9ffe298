"""What a request gives, checked before anything uses it."""

import json
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from host_tools.errors import InputError

MAX_BODY_BYTES = 32_768
MAX_TEXT_CHARS = 4000
MAX_NUMBER = 2**31


class Given:
    """A request's query or JSON body, and the parts of its path."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._values = values

    @classmethod
    async def of(cls, request: Request) -> "Given":
        values = await _body(request) if request.method == "POST" else dict(request.query_params)
        return cls(values | request.path_params)

    def has(self, name: str) -> bool:
        return self._values.get(name) is not None

    def whole(self, name: str, most: int = MAX_NUMBER) -> int:
        text = str(self._values.get(name))
        if not (text.isascii() and text.isdigit() and len(text) <= 10 and int(text) <= most):
            raise InputError(f"{name} is a whole number from 0 to {most}.")
        return int(text)

    def text(self, name: str, default: str | None = None) -> str:
        value = self._values[name] if self.has(name) else default
        if not isinstance(value, str) or len(value) > MAX_TEXT_CHARS:
            raise InputError(f"{name} is text, of at most {MAX_TEXT_CHARS} characters.")
        return value

    def texts(self, name: str) -> list[str]:
        values = self._values.get(name)
        if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
            raise InputError(f"{name} is a list of texts.")
        return values

    def flag(self, name: str, default: bool | None = None) -> bool:
        value = self._values[name] if self.has(name) else default
        if isinstance(value, bool):
            return value
        if value not in ("true", "false"):
            raise InputError(f"{name} is true or false.")
        return bool(value == "true")


async def _body(request: Request) -> dict[str, Any]:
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
