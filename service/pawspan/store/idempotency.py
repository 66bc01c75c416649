"""Remembering what a request made, so that its retry makes nothing more."""

import hashlib
import time
from dataclasses import dataclass

import sqlalchemy as sa

from pawspan.engine.notices import Refusal
from pawspan.store import resources
from pawspan.store.models import idempotency_keys

KEPT_SECONDS = 7 * 86_400


@dataclass(frozen=True)
class Attempt:
    """A request with an `Idempotency-Key`. `fingerprint` is a digest of all that it asks."""

    workspace_id: str
    key: str
    fingerprint: str

    @property
    def _id(self) -> str:
        return hashlib.sha256(f"{self.workspace_id} {self.key}".encode()).hexdigest()

    def earlier(self, connection: sa.Connection) -> str | None:
        """The id of what this same request made before, if it has been here."""
        row = connection.execute(
            sa.select(idempotency_keys).where(idempotency_keys.c.id == self._id)
        ).first()
        if row and row.fingerprint != self.fingerprint:
            detail = "This Idempotency-Key was used for a different request. Send a new key."
            raise Refusal("idempotency_key_reused", detail)
        return row.resource_id if row else None

    def remember(self, connection: sa.Connection, resource_id: str) -> None:
        resources.add(
            connection,
            idempotency_keys,
            self.workspace_id,
            self._id,
            fingerprint=self.fingerprint,
            resource_id=resource_id,
        )


def forget_old(connection: sa.Connection) -> None:
    connection.execute(
        idempotency_keys.delete().where(idempotency_keys.c.created_at < time.time() - KEPT_SECONDS)
    )
