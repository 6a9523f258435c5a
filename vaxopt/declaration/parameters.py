"""The base of every set of parameters, and such a set as the input of a question."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from vaxopt.declaration.inputs import Input
from vaxopt.declaration.kinds import Kind, Origin
from vaxopt.declaration.signature import signature_of
from vaxopt.errors import InputError, check_choice


class Parameters(BaseModel):
    """Immutable and checked on creation. Anything wrong raises `InputError`.

    A subclass may have a class method `preset(name, **changes)`, which front ends then offer.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, **values: Any) -> None:
        signature = signature_of(type(self))
        values = signature.checked(values)
        signature.check_complete(values)
        try:
            super().__init__(**values)
        except ValidationError as error:  # from a check of several fields together
            fault = error.errors()[0]
            cause = fault.get("ctx", {}).get("error", fault["msg"])
            raise cause if isinstance(cause, InputError) else InputError(str(cause)) from None

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        """As a document holds it: with its `model`, and perhaps a `preset` for what is left out."""
        if inspect.isabstract(cls):
            return {"anyOf": [each.model_json_schema() for each in cls.__subclasses__()]}
        schema = handler.resolve_ref_schema(handler(core))
        shared = signature_of(cls).shared_schemas()
        schema["properties"] |= shared | {"model": {"enum": [cls.__name__, cls.__name__.lower()]}}
        if hasattr(cls, "preset") and "required" in schema:
            schema["properties"]["preset"] = {"type": "string"}
            schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["preset"]}]
        return schema

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some values changed. Defaults that depend on them follow."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**(given | changes))

    def to_dict(self, *, defaults: bool = True) -> dict[str, Any]:
        """The class's name and the fields. Without `defaults`, only those that were given."""
        saved = signature_of(type(self)).saved
        fields = {n: saved(n, x) for n, x in self if defaults or n in self.model_fields_set}
        return {"model": type(self).__name__, **fields}

    @staticmethod
    def kind_of(classes: Iterable[type["Parameters"]]) -> "ParametersKind":
        """The kind of an input that is one of `classes`. An abstract one means its subclasses."""
        concrete = (c.__subclasses__() if inspect.isabstract(c) else [c] for c in classes)
        return ParametersKind({each.__name__.lower(): each for some in concrete for each in some})


@dataclass(frozen=True)
class ParametersKind(Kind):
    """In a document it is a table of the fields, with `model` where there is a choice of class."""

    models: Mapping[str, type[Parameters]]

    @property
    def keywords(self) -> dict[str, Input]:
        """Those of all the classes. Where two share a name, the first describes it."""
        every = [each for x in self.models.values() for each in signature_of(x).keywords.values()]
        return {x.name: next(each for each in every if each.name == x.name) for x in every}

    @property
    def preset(self) -> str:
        """What the presets are, if there are any."""
        methods = [x.preset for x in self.models.values() if hasattr(x, "preset")]
        return " ".join((inspect.getdoc(methods[0]) or "").split()) if methods else ""

    def accept(self, name: str, value: Any, shared: Mapping[str, Any]) -> Any:
        if not isinstance(value, tuple(self.models.values())):
            names = (each.__name__ for each in self.models.values())
            *first, last = (f"{'an' if x[0] in 'AEIOU' else 'a'} {x}" for x in names)
            wanted = f"{', '.join(first)} or {last}" if first else last
            raise InputError(f"{name} must be {wanted}, not {type(value).__name__}.")
        return value

    def save(self, value: Parameters) -> Any:
        return value.to_dict()

    def restore(self, name: str, given: Any, shared: Mapping[str, Any], origin: Origin) -> Any:
        model = self.model(name, given, origin)
        fields = {key: value for key, value in given.items() if key in self.keywords}
        values = signature_of(model).restored(fields, origin)
        if "preset" in given and hasattr(model, "preset"):
            return model.preset(given["preset"], **values)
        return model(**values)

    def model(self, name: str, given: Any, origin: Origin) -> type[Parameters]:
        """The class that a document's table asks for."""
        further = ["model", "preset"] if self.preset else ["model"]
        origin.check_keys(f"[{name}]", given, [*further, *self.keywords])
        if "model" not in given and len(self.models) > 1:
            choices = " or ".join(f'model = "{each}"' for each in self.models)
            raise InputError(f"[{name}] needs {choices}.")
        chosen = str(given.get("model", next(iter(self.models)))).lower()
        check_choice("model", chosen, self.models)
        return self.models[chosen]
