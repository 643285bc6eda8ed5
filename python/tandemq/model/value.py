"""The base of the immutable input classes."""

from __future__ import annotations

from typing import Any, NoReturn


class Value:
    """Equality, hashing and repr from the arguments that would rebuild the object."""

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def _arguments(self) -> dict[str, Any]:
        raise NotImplementedError

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a changed copy instead")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash((type(self).__name__, *self._arguments().items()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({arguments})"
