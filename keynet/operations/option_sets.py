"""How an option is declared and checked. The declarations are in `options.py`."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import NoneType, UnionType
from typing import Generic, TypeVar, cast, get_args, get_type_hints

from keynet.errors import InputError
from keynet.files.numpy_values import without_numpy
from keynet.suggestions import quoted

Values = TypeVar("Values", bound=Mapping[str, object])
Method = TypeVar("Method", bound=Callable[..., object])


@dataclass(frozen=True)
class Option:
    default: object
    help: str
    #: What the command's help calls the value.
    metavar: str | None = None
    minimum: float | None = None
    maximum: float | None = None
    #: What to give in place of a bad value, where the type does not say it all.
    hint: str | None = None
    #: A test that takes the place of those of the type and the bounds.
    test: Callable[[object], bool] | None = None
    #: It may be a list, so its flag or its parameter may be given several times.
    repeats: bool = False
    #: The command's flag, unless that is made from its name.
    flag: str | None = None
    #: The type, which `OptionSet` fills in from the declaration.
    annotation: object = None

    @property
    def kind(self) -> object:
        """Its type, None aside."""
        kinds = get_args(self.annotation) if isinstance(self.annotation, UnionType) else ()
        return next((each for each in kinds if each is not NoneType), self.annotation)


def is_number(given: object) -> bool:
    return type(given) is not bool and isinstance(given, int | float)


#: For each type of option: its test, and what to give.
_KINDS: dict[object, tuple[Callable[[object], bool], str]] = {
    bool: (lambda given: isinstance(given, bool), "Give true or false."),
    int: (lambda given: type(given) is int, "Give a whole number."),
    float: (is_number, "Give a number."),
    str: (lambda given: isinstance(given, str) and bool(given.strip()), "Give some text."),
}


class OptionSet(Generic[Values]):
    """The options that a TypedDict declares.

    `check_together` refuses bad combinations. `verb` stands between a name and a bad value.
    """

    def __init__(
        self,
        declaration: type[Values],
        check_together: Callable[[Values], None] | None = None,
        verb: str = "cannot be",
    ) -> None:
        self._check_together, self._verb = check_together, verb
        self.options: dict[str, Option] = {}
        for name, hint in get_type_hints(declaration, include_extras=True).items():
            annotation, option = get_args(hint)
            self.options[name] = replace(option, annotation=annotation)
        self._tests = {name: _test_of(option) for name, option in self.options.items()}
        self._defaults = {name: option.default for name, option in self.options.items()}
        self.defaults = cast(Values, self._defaults)

    def check(self, given: Mapping[str, object]) -> Values:
        """Every option, with its default where it is absent or None."""
        values = self._defaults.copy()
        for name, value in given.items():
            if name not in values:
                raise TypeError(f"got an unexpected keyword argument {name!r}")
            if value is not None:
                if type(value) not in _KINDS:
                    value = without_numpy(value)
                if not self._tests[name](value):
                    option = self.options[name]
                    hint = option.hint or _KINDS[option.kind][1]
                    raise InputError(f"{name} {self._verb} {quoted(value)}", hint)
                values[name] = value
        checked = cast(Values, values)
        if self._check_together:
            self._check_together(checked)
        return checked

    def changed(self, values: Values) -> dict[str, object]:
        """Those that are not at their defaults."""
        return {name: value for name, value in values.items() if value != self._defaults[name]}

    def pick(self, fields: Mapping[str, object]) -> Values:
        """Like `check`, for a message or a request that has other fields too."""
        return self.check({name: fields[name] for name in self._defaults if name in fields})

    def keywords(self, method: Method) -> Method:
        """Spell out a method's `**options` in its signature, for `help` and notebooks."""
        signature = inspect.signature(method)
        *own, rest = signature.parameters.values()
        spelled = [
            rest.replace(name=name, kind=rest.KEYWORD_ONLY, annotation=option.annotation).replace(
                default=option.default
            )
            for name, option in self.options.items()
        ]
        vars(method)["__signature__"] = signature.replace(parameters=[*own, *spelled])
        return method


def _test_of(option: Option) -> Callable[[object], bool]:
    if option.test:
        return option.test
    has_type = _KINDS[option.kind][0]
    low = -float("inf") if option.minimum is None else option.minimum
    high = float("inf") if option.maximum is None else option.maximum
    return lambda given: (
        has_type(given) and (not isinstance(given, int | float) or low <= given <= high)
    )


def check_text(*texts: object) -> None:
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"{quoted(text)} is not text")


def check_exclusive(**options: object) -> None:
    if all(options.values()):
        raise InputError(f"{' and '.join(options)} contradict each other", "Choose one.")
