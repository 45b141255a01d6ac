"""Named terms that users write, and plain words for what is wrong with them."""

from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from ..runtime.errors import InputError, suggestion


class Terms(BaseModel):
    """Raises `InputError` on a bad term. Each field's description is an example of a good one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, **terms: Any) -> None:
        for name, value in terms.items():
            if name not in type(self).model_fields:
                known = type(self).model_fields
                raise InputError(f"Unknown term {name!r}.{suggestion(name, known)}")
            if isinstance(value, bool) and type(self).model_fields[name].annotation is not bool:
                raise InputError(f"{name} = {value} is not valid. {self._example(name)}")
        try:
            super().__init__(**terms)
        except ValidationError as error:
            first = error.errors()[0]
            reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
            if not first["loc"]:
                raise InputError(reason) from None
            name = str(first["loc"][0])
            if first["type"] == "missing":
                raise InputError(f"{name} is missing. {self._example(name)}") from None
            raise InputError(
                f"{name} = {first['input']!r} is not valid: {reason}. {self._example(name)}"
            ) from None

    @classmethod
    def _example(cls, name: str) -> str:
        return f"Give one such as {cls.model_fields[name].description}."
