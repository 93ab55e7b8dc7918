"""The routes' own description."""

from typing import Any

from fracepi.service.api import route
from fracepi.service.openapi import specification


@route("GET", "/api/v1/openapi.json")
def openapi() -> dict[str, Any]:
    """This OpenAPI specification."""
    return specification()
