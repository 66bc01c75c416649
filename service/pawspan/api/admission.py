"""Who is calling, and whether they may go on: keys, the rate limit, and the size of a body."""

import math
import time

import anyio
import limits
from starlette.types import Message, Receive

from pawspan.api.context import Service, invalid_key
from pawspan.api.problems import HttpProblem
from pawspan.outlook.tables import built_in_table
from pawspan.store import keys

MOST_BODY_BYTES = 2**24
HEAVY_COST = 10
_TRUSTED_SECONDS = 2
_UNCOUNTED = {"/healthz", "/readyz", "/metrics"}


class Admission:
    def __init__(self, service: Service) -> None:
        self._service = service
        rate = service.settings.rate_limit
        self._rate = None if rate == "off" else limits.parse(rate)
        self._limiter = limits.strategies.FixedWindowRateLimiter(limits.storage.MemoryStorage())
        self._recent: dict[bytes, tuple[float, keys.Caller]] = {}

    async def admit(
        self, method: str, path: str, address: str, authorization: bytes | None
    ) -> keys.Caller | None:
        if path in _UNCOUNTED:
            return None
        caller = await self._caller(authorization, method, path) if authorization else None
        if caller is None:
            self._count(method, path, address)
            if authorization:
                raise invalid_key()
        return caller

    async def _caller(self, authorization: bytes, method: str, path: str) -> keys.Caller | None:
        """On a bundled look-up a key only lifts the rate limit, so a recent check of it will do."""
        checked_at, caller = self._recent.get(authorization, (-math.inf, None))
        if (
            time.monotonic() - checked_at < _TRUSTED_SECONDS
            and method == "GET"
            and _is_bundled(path)
        ):
            return caller
        scheme, _, key = authorization.decode("latin-1").partition(" ")
        caller = (
            await anyio.to_thread.run_sync(self._find, key.strip())
            if scheme.lower() == "bearer"
            else None
        )
        if caller:
            self._recent[authorization] = time.monotonic(), caller
        else:
            self._recent.pop(authorization, None)
        return caller

    def _find(self, key: str) -> keys.Caller | None:
        with self._service.engine.connect() as connection:
            return keys.find_caller(connection, key)

    def _count(self, method: str, path: str, address: str) -> None:
        if self._rate is None:
            return
        heavy = method == "POST" or path.endswith((".svg", "/ranking", "/download"))
        if self._limiter.hit(
            self._rate, address, cost=min(HEAVY_COST, self._rate.amount) if heavy else 1
        ):
            return
        wait = max(
            1,
            math.ceil(self._limiter.get_window_stats(self._rate, address).reset_time - time.time()),
        )
        detail = f"Callers without a key are limited to {self._rate}. Wait {wait} s, or send a key."
        raise HttpProblem(429, "rate_limited", detail, {"Retry-After": str(wait)})

    def bounded(self, receive: Receive, path: str, declared: bytes | None) -> Receive:
        """`receive`, refusing a body that is over the limit or says that it will be."""
        limit = (
            self._service.settings.max_upload_bytes if path == "/v1/datasets" else MOST_BODY_BYTES
        )
        announced = int(declared) if declared and declared.isdigit() else 0
        received = 0

        async def counted() -> Message:
            nonlocal received
            if announced <= limit:
                message = await receive()
                received += len(message.get("body", b""))
                if received <= limit:
                    return message
            raise HttpProblem(
                413, "body_too_large", f"The body is over the limit of {limit:,} bytes."
            )

        return counted


def _is_bundled(path: str) -> bool:
    table_id, _, rest = path.removeprefix("/v1/tables/").partition("/")
    return path in ("/v1/expectancy", "/v1/breeds") or (
        rest == "expectancy" and built_in_table(table_id) is not None
    )
