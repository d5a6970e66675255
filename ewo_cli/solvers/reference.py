"""Passes a named tuple of arrays to a kernel's steps as one pointer. Numba would copy eight words for each array."""

from __future__ import annotations

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, overload, register_model

Fields = TypeVar("Fields")


def by_reference(fields: Fields) -> Fields:
    """For use in a kernel itself: the pointer is into the frame of the function that calls this.

    Pass it on to a step. Numba may drop a write through it as unused where it is a local variable.
    """
    return fields


class _Reference(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"reference to {fields.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.fields


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.fields).get_value_type().as_pointer())


@intrinsic
def _address(_: Any, fields: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(fields)(fields), generate


@overload(by_reference, inline="always", strict=False)
def _by_reference(fields: Any) -> Any:
    return lambda fields: _address(fields)  # type: ignore[call-arg]


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.fields[reference.fields.fields.index(name)] if name in reference.fields.fields else None


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.fields.fields.index(name)))
