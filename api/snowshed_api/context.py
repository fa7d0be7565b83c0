"""What every route needs. Routes open their own short transactions, so none holds a connection while it waits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated
from uuid import UUID

from fastapi import BackgroundTasks, Depends, Request

from snowshed import queues
from snowshed.settings import Settings
from snowshed.storage.database import Sessions


@dataclass(frozen=True)
class Services:
    settings: Settings
    sessions: Sessions
    broker: queues.Broker


async def services(request: Request) -> Services:
    found: Services = request.app.state.services
    return found


Context = Annotated[Services, Depends(services)]


@dataclass(frozen=True)
class _Waker:
    tasks: BackgroundTasks
    broker: queues.Broker

    def __call__(self, ids: Sequence[UUID], queue: str = queues.INTERACTIVE) -> None:
        """After the reply has gone. If the broker is down, the scheduler finds the requests later."""
        if ids:
            self.tasks.add_task(self.broker.wake, queue, ids)


async def _waker(tasks: BackgroundTasks, context: Context) -> _Waker:
    return _Waker(tasks, context.broker)


Wake = Annotated[_Waker, Depends(_waker)]
