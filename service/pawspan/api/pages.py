"""The page and the widget."""

from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Response

from pawspan.api.support.context import Anyone
from pawspan.api.support.problems import HttpProblem

router = APIRouter(include_in_schema=False)

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_POLICY = "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; frame-ancestors 'none'"


@cache
def _files() -> dict[str, bytes]:
    folder = files("pawspan") / "web"
    return {
        each.name: each.read_bytes()
        for each in folder.iterdir()
        if each.name.rpartition(".")[2] in _TYPES
    }


@router.get("/web/{name}")
async def get_file(call: Anyone, name: str) -> Response:
    if name not in _files():
        raise HttpProblem(404, "not_found", "There is no such file.")
    call.is_open = True
    return Response(
        _files()[name],
        media_type=_TYPES[name.rpartition(".")[2]],
        headers={"Content-Security-Policy": _POLICY},
    )


@router.get("/")
async def get_page(call: Anyone) -> Response:
    return await get_file(call, "index.html")


@router.get("/widget.js")
async def get_widget(call: Anyone) -> Response:
    return await get_file(call, "widget.js")
