"""The embedded broker: Kombu's SQLAlchemy transport, tuned for one SQLite file."""

import os
import threading
from typing import Any

from kombu.transport import sqlalchemy as transport
from sqlalchemy import Engine, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

# A process forked during a transaction would inherit SQLite's note that the file is locked, for ever.
_in_use = threading.RLock()
os.register_at_fork(before=_in_use.acquire, after_in_parent=_in_use.release, after_in_child=_in_use._at_fork_reinit)  # type: ignore[attr-defined]


class Channel(transport.Channel):
    def _engine_from_config(self) -> Engine:
        # No pool, so that no connection is carried into a forked process or another thread.
        arguments = {"timeout": 30, "check_same_thread": False}
        return create_engine(self.connection.client.hostname, poolclass=NullPool, connect_args=arguments)

    def _open(self) -> Any:
        with _in_use:
            try:
                return super()._open()
            except DBAPIError:  # another process made the tables between the look and the deed
                return super()._open()

    def _get_or_create(self, queue: str) -> Any:
        """Every operation starts here, so this is where a file that was deleted gets its tables back."""
        with _in_use:
            try:
                return super()._get_or_create(queue)
            except DBAPIError:
                self.session.rollback()
                self.message_cls.metadata.create_all(self.session.bind)
                return super()._get_or_create(queue)

    def _put(self, queue: str, payload: Any, **options: Any) -> None:  # type: ignore[override]
        with _in_use:
            self._get_or_create(queue)
            # Kombu only hides a delivered message, which would let the table grow without end.
            self.session.query(self.message_cls).filter_by(visible=False).delete(synchronize_session=False)
            self.session.commit()
            super()._put(queue, payload, **options)

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        with _in_use:
            return super()._get(queue)


class Transport(transport.Transport):
    Channel = Channel
    polling_interval = 0.1  # as a transport option it would be handed on to SQLAlchemy, which refuses it
