"""Probes for process supervisors. They need no key, and say nothing about plants."""

from typing import Literal

from fastapi import APIRouter, Response
from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from snowshed import queues
from snowshed_api.context import Context
from snowshed_api.replies import Reply

router = APIRouter(tags=["operations"])
OPEN_PATHS = ("/healthz", "/readyz")


class Health(Reply):
    status: Literal["ok"] = "ok"


class Readiness(Reply):
    status: Literal["ok", "unavailable"]
    down: list[str]


@router.get("/healthz")
async def get_health() -> Health:
    """The API process is alive."""
    return Health()


@router.get("/readyz", responses={503: {"model": Readiness}})
def get_readiness(context: Context, response: Response) -> Readiness:
    """Names what is down."""
    down = []
    try:
        with context.sessions() as session:
            session.execute(select(1))
    except SQLAlchemyError:
        down.append("postgres")
    if context.broker.backlog(queues.INTERACTIVE) is None:
        down.append("redis")
    response.status_code = 503 if down else 200
    return Readiness(status="unavailable" if down else "ok", down=down)
