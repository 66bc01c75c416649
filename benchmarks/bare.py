"""The look-up's baseline: a FastAPI route with the same parameters and a constant body."""

import socket
import sys

import uvicorn
from fastapi import FastAPI, Response

app = FastAPI()
BODIES = [b" " * int(size) for size in sys.argv[1:]]


@app.get("/v1/tables/{table_id}/expectancy")
async def on_table(table_id: str, age: float = 0) -> Response:
    return Response(BODIES[0], media_type="application/json")


@app.get("/v1/expectancy")
async def of_animal(
    species: str,
    age: str | None = None,
    birth_date: str | None = None,
    breed: str | None = None,
    sex: str | None = None,
    weight_kg: str | None = None,
    size: str | None = None,
    country: str | None = None,
    date_order: str | None = None,
) -> Response:
    return Response(BODIES[1], media_type="application/json")


if __name__ == "__main__":
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False)).run([listener])
