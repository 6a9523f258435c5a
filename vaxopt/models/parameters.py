"""The base of every set of parameters."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from vaxopt.errors import InputError, suggestion


class Parameters(BaseModel):
    """Immutable, hashable and checked on creation. Anything wrong raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            faults = [self._describe(fault) for fault in error.errors()]
            raise InputError(" ".join(filter(None, faults))) from None

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some values changed. Defaults that depend on them follow."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))

    def to_dict(self) -> dict[str, Any]:
        return {"model": type(self).__name__, **self.model_dump()}

    @classmethod
    def _describe(cls, fault: Any) -> str:
        name = ".".join(map(str, fault["loc"]))
        match fault["type"]:
            case "missing":
                return f"{cls.__name__} needs {name}."
            case "extra_forbidden":
                return f"{cls.__name__} has no {name!r}. {suggestion(name, cls.model_fields)}"
            case "value_error":
                return str(fault["ctx"]["error"])
            case "default_factory_not_called":  # only the echo of another fault
                return ""
        return f"{name}: {fault['msg']}."
