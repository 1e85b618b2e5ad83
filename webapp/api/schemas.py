"""What the API's routers share: ids, strict requests, pages and the settings' schema."""

from typing import Annotated, Any

from ninja import Schema
from ninja.pagination import LimitOffsetPagination, paginate
from pydantic import BaseModel, ConfigDict, Field

from odengine.methods.catalog import Method

__all__ = ["Id", "Request", "paged", "settings_schema"]

Id = Annotated[int, Field(ge=0, lt=2**63)]


class Request(BaseModel):
    """A misspelt key is refused, not ignored."""

    model_config = ConfigDict(extra="forbid")


class _Pages(LimitOffsetPagination):
    class Input(Schema):
        limit: int = Field(50, ge=1, le=500)
        offset: int = Field(0, ge=0, lt=2**31)


paged = paginate(_Pages)


def settings_schema(method: Method) -> dict[str, Any]:
    schema = method.settings.model_json_schema()
    if method.presets:
        preset = {"enum": list(method.presets), "description": "A named set of values, which the others override."}
        schema["properties"] = {"preset": preset, **schema["properties"]}
    return schema | {"title": method.name, "description": method.description}
