"""Who is calling, and whether they may."""

from collections.abc import Awaitable, Callable
from typing import Annotated
from uuid import UUID

from fastapi import Depends, HTTPException, Request, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import APIKeyHeader, HTTPAuthorizationCredentials, HTTPBearer

from snowshed.errors import NotFound
from snowshed.keys import operations as keys
from snowshed.keys.operations import Caller, Role
from snowshed_api.context import Services

_BEARER = HTTPBearer(auto_error=False, scheme_name="bearer")
_HEADER = APIKeyHeader(name="X-API-Key", auto_error=False, scheme_name="header")


def _refusal(message: str) -> HTTPException:
    return HTTPException(401, message, {"WWW-Authenticate": "Bearer"})


def _look_up(context: Services, secret: str) -> Caller | None:
    with context.sessions() as session:
        return keys.authenticate(session, secret, context.settings.admin_key)


async def identify(request: Request) -> Caller:
    """Runs before anything else, so that a stranger's body is never read."""
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    secret = (token if scheme.lower() == "bearer" else "").strip() or request.headers.get("X-API-Key", "").strip()
    if not secret:
        raise _refusal("Send an API key, as 'Authorization: Bearer KEY' or 'X-API-Key: KEY'.")
    caller = await run_in_threadpool(_look_up, request.app.state.services, secret)
    if caller is None:
        raise _refusal("This API key is unknown or has been revoked.")
    return caller


def check(caller: Caller, role: Role, plant_id: UUID | None = None, *, whole_fleet: bool = False) -> None:
    # Another customer's plant looks the same as none.
    if plant_id is not None and not caller.may_see(plant_id):
        raise NotFound(f"There is no plant with the id {plant_id}.")
    if not caller.is_at_least(role):
        raise HTTPException(403, f"This needs a key with the role {role}; this one is {caller.role}.")
    if whole_fleet and caller.plant_ids is not None:
        raise HTTPException(403, "This needs a key that is not limited to named plants.")


def _requiring(role: Role, *, whole_fleet: bool = False) -> Callable[..., Awaitable[Caller]]:
    async def allowed(
        request: Request,
        # Declared for the OpenAPI document; `identify` has read them.
        _bearer: Annotated[HTTPAuthorizationCredentials | None, Security(_BEARER)],
        _header: Annotated[str | None, Security(_HEADER)],
    ) -> Caller:
        caller: Caller = request.state.caller
        check(caller, role, _plant_in_path(request), whole_fleet=whole_fleet)
        return caller

    return allowed


def _plant_in_path(request: Request) -> UUID | None:
    if "plant_id" not in request.path_params:
        return None
    try:
        return UUID(request.path_params["plant_id"])
    except ValueError:
        raise NotFound("There is no such plant. Use the id that registering it returned.") from None


Reader = Annotated[Caller, Depends(_requiring("read_only"))]
Operator = Annotated[Caller, Depends(_requiring("operator"))]
FleetOperator = Annotated[Caller, Depends(_requiring("operator", whole_fleet=True))]
Admin = Annotated[Caller, Depends(_requiring("admin"))]
