"""Which jobs a worker may run at once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Slots:
    """`usual` slots for any job, and `spare` ones for workspaces that have none running here.

    A job whose worker died is a suspect. It takes all the usual slots, so that if it is the cause,
    it does not take the same jobs with it again and again.
    """

    def __init__(self, usual: int, spare: int) -> None:
        self._usual, self._spare = usual, spare
        self._changed = threading.Condition()
        self._running: list[str] = []
        self._suspects = 0  # running or waiting

    def _has_room(self, workspace_id: str, suspect: bool) -> bool:
        running = len(self._running)
        if suspect:
            return not running
        if running < self._usual and not self._suspects:
            return True
        return workspace_id not in self._running and running < self._usual + self._spare

    @contextmanager
    def taken(self, workspace_id: str, *, suspect: bool = False) -> Iterator[None]:
        with self._changed:
            self._suspects += suspect
            self._changed.wait_for(lambda: self._has_room(workspace_id, suspect))
            self._running.append(workspace_id)
        try:
            yield
        finally:
            with self._changed:
                self._running.remove(workspace_id)
                self._suspects -= suspect
                self._changed.notify_all()
