"""The parameters that several routes share."""

from typing import Annotated

from fastapi import Path, Query

from tracker_service.sessions.interface import SESSION_ID

SessionId = Annotated[str, Path(pattern=SESSION_ID, examples=["harbour"])]
MinExistence = Annotated[
    float, Query(ge=0, le=1, description="Give the tracks whose existence is above this.")
]
