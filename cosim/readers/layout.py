"""What a scenario can say about a file whose layout cannot be recognised."""

from pydantic import BaseModel, ConfigDict


class Layout(BaseModel):
    """A key that names a table takes either a path, or these keys as a TOML table."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    file: str
