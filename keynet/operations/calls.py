"""How an operation is declared, called, sent and dispatched to its handler."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Generator, Sequence
from enum import Enum, auto
from functools import cache, cached_property
from typing import (
    Any,
    Concatenate,
    Generic,
    ParamSpec,
    Protocol,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

import msgspec

from keynet.errors import InputError
from keynet.suggestions import quoted
from keynet.wire import messages
from keynet.wire.keys import CLUSTER
from keynet.wire.packets import MalformedPacket

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
Item = TypeVar("Item")
Service = TypeVar("Service")
#: Work that yields now and then, so that a node can serve other requests meanwhile.
Pausing = Generator[None, None, Returned]
UPGRADE_HINT = "The server runs an older release of Keynet than this client. Upgrade the server."


class Process(Enum):
    """Who serves an operation in a served engine. An embedded engine does the work of them all."""

    FRONTEND = auto()
    #: Any one of the nodes. These are the quick reads.
    NODE = auto()
    #: Exact questions. On the wire, the name of a cursor comes before the arguments.
    MATCHER = auto()
    #: Writes, and the reads that take long.
    REGISTRAR = auto()


class Consistency(Enum):
    """What an operation needs of a cluster's machine. The front-end sees to it."""

    #: Every acknowledged write. The call waits for that, and is then refused or marked.
    LATEST = auto()
    #: The same, but never refused: a client needs it to connect, or to see what is wrong.
    BEST_EFFORT = auto()
    #: Nothing: it is a write, which catches up by itself, or it reads no labels anew.
    ANY = auto()


class Operation(Generic[Arguments, Returned]):
    def __init__(
        self,
        declaration: Callable[Arguments, Returned],
        name: str,
        role: int,
        process: Process,
        consistency: Consistency,
    ) -> None:
        self._declaration, self.consistency = declaration, consistency
        self.name, self.role, self.process = name, role, process

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Call[Returned]:
        return Call(self, self._signature.bind(*args, **kwargs).args if kwargs else args)

    def handler(
        self, method: Callable[Concatenate[Service, Arguments], Returned]
    ) -> Callable[Concatenate[Service, Arguments], Returned]:
        """Mark the method that answers this operation."""
        vars(method).update(operation=self, pauses=False)
        return method

    def pausing_handler(
        self, method: Callable[Concatenate[Service, Arguments], Pausing[Returned]]
    ) -> Callable[Concatenate[Service, Arguments], Pausing[Returned]]:
        """Mark a generator that answers this operation. Only `dispatch_pausing` runs it."""
        vars(method).update(operation=self, pauses=True)
        return method

    @cached_property
    def is_paged(self) -> bool:
        return get_origin(self._hints["return"]) is Generator

    def decode_call(self, arguments: Sequence[object]) -> Call[Returned]:
        """The call that another process sent, with its arguments checked."""
        required, kinds = self._argument_types
        if not required <= len(arguments) <= len(kinds):
            raise MalformedPacket(
                f"{self.name} does not take {len(arguments)} arguments",
                UPGRADE_HINT if len(arguments) > len(kinds) else None,
            )
        return Call(self, tuple(map(self._convert, arguments, kinds)))

    def decode_result(self, value: object) -> Returned:
        """The result that another process sent, checked."""
        result: Returned = self._convert(value, self._hints["return"])
        return result

    def decode_page(self: Operation[..., Generator[Item, None, None]], value: object) -> Item:
        """One page of a result that is read through a cursor."""
        page: Item = self._convert(value, get_args(self._hints["return"])[0])
        return page

    def _convert(self, value: object, kind: Any) -> Any:
        try:
            return msgspec.convert((value,), _holder_of(kind), builtin_types=(bytes,)).value
        except msgspec.ValidationError as error:
            why = str(error).replace("`$[0]", "`$", 1).removesuffix(" - at `$`")
            raise MalformedPacket(f"a message of {self.name} is malformed: {why}") from None

    @cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self._declaration)

    @cached_property
    def _hints(self) -> dict[str, object]:
        return get_type_hints(self._declaration)

    @cached_property
    def _argument_types(self) -> tuple[int, list[object]]:
        """How many are required, and the type of each. Handlers check a set of options."""
        parameters = self._signature.parameters
        kinds = [self._hints[name] for name in parameters]
        required = sum(each.default is each.empty for each in parameters.values())
        return required, [dict if is_typeddict(kind) else kind for kind in kinds]


@cache
def _holder_of(kind: Any) -> Any:
    """A Struct with one field of that type. msgspec analyses a Struct's types once, and any other
    type at every conversion."""
    return msgspec.defstruct("Holder", [("value", kind)], array_like=True)


class Call(Generic[Returned]):
    """An operation with its arguments."""

    __slots__ = ("arguments", "operation")

    def __init__(self, operation: Operation[..., Returned], arguments: tuple[object, ...]) -> None:
        self.operation, self.arguments = operation, arguments

    def encode(self, *, cursor: str | None = None, fence: messages.Fence | None = None) -> bytes:
        arguments = self.arguments if cursor is None else (cursor, *self.arguments)
        return messages.request(self.operation.name, *arguments, fence=fence)


class Caller(Protocol):
    """Makes a call at an engine, and waits for its result."""

    def __call__(self, call: Call[Returned], /) -> Returned: ...


#: Every operation, in the order of the table.
OPERATIONS: list[Operation[..., Any]] = []


def operation(
    role: int,
    process: Process,
    *,
    name: str | None = None,
    consistency: Consistency = Consistency.LATEST,
) -> Callable[[Callable[Arguments, Returned]], Operation[Arguments, Returned]]:
    """Declare an operation: the role that may call it, and the process that serves it.

    `name` is its name on the wire, where that is not the function's.
    """

    def declare(declaration: Callable[Arguments, Returned]) -> Operation[Arguments, Returned]:
        declared = Operation(declaration, name or declaration.__name__, role, process, consistency)
        OPERATIONS.append(declared)
        return declared

    return declare


def find(name: str, process: Process | None = None) -> Operation[..., object]:
    """The operation of that name which a process serves; or, with none, which clients may call."""
    if found := _by_name(process).get(name):
        return found
    raise InputError(f"this engine has no operation {quoted(name)}", UPGRADE_HINT)


@cache
def _by_name(process: Process | None) -> dict[str, Operation[..., object]]:
    return {
        each.name: each
        for each in OPERATIONS
        if (each.process is process if process else each.role != CLUSTER)
    }


@cache
def handlers_of(service: type) -> dict[object, Callable[..., Any]]:
    """The marked methods of a class, by their operations."""
    methods = filter(inspect.isfunction, vars(service).values())
    return {vars(each)["operation"]: each for each in methods if "operation" in vars(each)}


def serves(service: object, call: Call[Returned]) -> bool:
    kind: type = type(service)
    return call.operation in handlers_of(kind)


def dispatch(service: object, call: Call[Returned]) -> Returned:
    """Have the service's handler answer the call."""
    kind: type = type(service)
    result: Returned = handlers_of(kind)[call.operation](service, *call.arguments)
    return result


def dispatch_pausing(service: object, call: Call[Returned]) -> Pausing[Returned]:
    """Like `dispatch`, for a service of which some handlers pause."""
    kind: type = type(service)
    handler = handlers_of(kind)[call.operation]
    started = handler(service, *call.arguments)
    result: Returned = (yield from started) if vars(handler)["pauses"] else started
    return result
