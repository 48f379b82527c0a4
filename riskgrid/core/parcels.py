"""Pickling for another process, such that its work gives what this one's would."""

import pickle
from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any

from riskgrid.core.messages import Rendered


class Common:
    """Our objects within a value that two processes both hold, in the same order in both.

    A parcel names such an object by its number. So it is small, and the object keeps its identity,
    and with that its caches.
    """

    def __init__(self, objects: Sequence[object]) -> None:
        self.objects = objects
        self.numbers = {id(each): number for number, each in enumerate(objects)}


def _common_object(number: int) -> object:
    raise pickle.UnpicklingError("The parcel needs the objects that it has in common.")


def _rendered(kind: type[Rendered], words: str, phrase: object) -> Rendered:
    rendered = str.__new__(kind, words)
    vars(rendered)["phrase"] = phrase
    return rendered


def _pickler(
    file: BytesIO, base: type[pickle.Pickler], common: Common | None, met: list[object] | None
) -> pickle.Pickler:
    numbers = common.numbers if common else {}
    usual = getattr(base, "reducer_override", lambda self, part: NotImplemented)

    class Pickler(base):  # type: ignore[misc, valid-type]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, Rendered):
                return _rendered, (type(part), str.__str__(part), part.phrase)
            if id(part) in numbers:
                return _common_object, (numbers[id(part)],)
            if met is not None and type(part).__module__.startswith("riskgrid."):
                met.append(part)
            return usual(self, part)

    return Pickler(file, protocol=5)


def parcel(
    value: object, pickler: type[pickle.Pickler] = pickle.Pickler, common: Common | None = None
) -> bytes:
    """The value for `open_parcel`. Our own wording stays translatable, as in no plain pickle."""
    _pickler(file := BytesIO(), pickler, common, None).dump(value)
    return file.getvalue()


def common_parcel(value: object, pickler: type[pickle.Pickler]) -> tuple[bytes, Common]:
    """The parcel of a value that must not change from now on, for `open_common`."""
    met: list[object] = []
    packer = _pickler(file := BytesIO(), pickler, None, met)
    packer.dump(value)
    packer.dump(objects := tuple(met))
    return file.getvalue(), Common(objects)


def open_common(data: bytes) -> Common:
    unpacker = pickle.Unpickler(BytesIO(data))
    unpacker.load()
    return Common(unpacker.load())


def open_parcel(data: bytes, common: Callable[[], Common] | None = None) -> Any:
    """`common` is called only if the parcel names any of its objects."""

    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            if common and (module, name) == (__name__, _common_object.__name__):
                return common().objects.__getitem__
            return super().find_class(module, name)

    return Unpickler(BytesIO(data)).load()
