"""The base of the immutable input classes."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any, NoReturn, TypeVar

from . import checks

K = TypeVar("K")
V = TypeVar("V")


class Value:
    """Equality, hashing and repr from the arguments that would rebuild the object."""

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def _arguments(self) -> dict[str, Any]:
        raise NotImplementedError

    def _changed(self, changes: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
        """The arguments with these changes."""
        for field in changes:
            checks.choice("the field to change", field, known)
        return {**self._arguments(), **changes}

    def _off_default(self, fields: Iterable[str]) -> dict[str, Any]:
        """Those of the fields that differ from the class attribute of their name."""
        own, kind = self.__dict__, type(self)
        return {f: own[f] for f in fields if f in own and own[f] != getattr(kind, f)}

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


class FrozenDict(dict[K, V]):
    """A dict that an immutable value can hold."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("this dict is immutable; make a changed copy instead")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse
