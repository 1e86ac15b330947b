"""Each argument is declared once, as a field of a small group, with its unit, range and help.

A function's signature and docstring, the command's flags, a batch's columns and the page's labels
all come from those declarations.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Collection, Iterator
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, ParamSpec, Self, TypeVar

import numpy as np

from lengthwise.data import checks
from lengthwise.models.errors import InputError

REQUIRED: Any = MISSING


@dataclass(frozen=True)
class Argument:
    """`limits` hold the lower one too, unless a value must be `above` it.

    `metavar` stands for the value in the command's help, where a flag that `repeats` gives a list.
    `label` is its name on the page. `check` is for what no other field can say.
    """

    help: str
    kind: Literal["number", "range", "whole", "choice", "switch", "text", "object"]
    default: Any = None
    unit: str = ""
    limits: tuple[float, float] = (0, 0)
    above: bool = False
    choices: Collection[str] = ()
    metavar: str = ""
    repeats: bool = False
    label: str = ""
    check: Callable[[Any], Any] | None = None

    def spelt(self, value: Any) -> Any:
        """A choice, in whatever case it was typed."""
        return next((x for x in self.choices if x.casefold() == str(value).casefold()), value)

    def checked(self, name: str, value: Any) -> Any:
        low, high = self.limits
        if self.kind == "number":
            return checks.number(name, value, low, high, self.unit, allow_low=not self.above)
        if self.kind == "range":
            return checks.span(name, value, low, high, self.unit)
        if self.kind == "whole":
            return checks.whole_number(name, value, int(low), int(high))
        if self.kind == "choice":
            return checks.choice(name, self.spelt(value), self.choices)
        if self.kind == "switch":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} is {value!r}. Give True or False.", code="bad-value")
            return bool(value)
        return self.check(value) if self.check else value

    @property
    def facts(self) -> list[str]:
        """Its unit and its default, where it has them."""
        is_shown = isinstance(self.default, str | int | float) and self.kind != "switch"
        return [self.unit] * bool(self.unit) + [f"default {self.default}"] * is_shown


def _field(argument: Argument) -> Any:
    return field(default=argument.default, metadata={"argument": argument})


def number(help: str, low: float, high: float, unit: str = "", **more: Any) -> Any:
    return _field(Argument(help, "number", unit=unit, limits=(low, high), **more))


def length(help: str, least: float = 1.0, **more: Any) -> Any:
    return number(help, least, checks.LONGEST_FISH, "mm", **more)


def span(help: str, low: float, high: float, unit: str = "", **more: Any) -> Any:
    return _field(Argument(help, "range", unit=unit, limits=(low, high), **more))


def whole(help: str, low: int, high: int, **more: Any) -> Any:
    return _field(Argument(help, "whole", limits=(low, high), **more))


def choice(help: str, choices: Collection[str], **more: Any) -> Any:
    return _field(Argument(help, "choice", choices=choices, **more))


def switch(help: str, **more: Any) -> Any:
    return _field(Argument(help, "switch", **more))


def text(help: str, metavar: str, **more: Any) -> Any:
    """The command takes it as text. Python may take objects too."""
    return _field(Argument(help, "text", metavar=metavar, **more))


def texts(help: str, metavar: str, **more: Any) -> Any:
    return text(help, metavar, repeats=True, **{"default": ()} | more)


def python_object(help: str, **more: Any) -> Any:
    """It has no flag, unless a command makes one."""
    return _field(Argument(help, "object", **more))


def same_as(group: type["Arguments"], name: str, **changes: Any) -> Any:
    return _field(replace(group.declared()[name], **changes))


@dataclass(frozen=True)
class Arguments:
    """A group, which checks its values. None stands for an argument's default."""

    heading: ClassVar[str] = ""  # The command's help has the group's flags under this.
    only_recorded: ClassVar[tuple[str, ...]] = ()  # A result's inputs have these too.

    def __post_init__(self) -> None:
        for name, argument in self.declared().items():
            value = getattr(self, name)
            if value is None and argument.default is not REQUIRED:
                object.__setattr__(self, name, argument.default)
            elif value is not argument.default:
                object.__setattr__(self, name, argument.checked(name, value))

    @classmethod
    def by_group(cls) -> Iterator[tuple[str, str, Argument]]:
        """Each one's heading, name and declaration, with the class's own first."""
        left = {x.name: x.metadata["argument"] for x in fields(cls)}
        for group in cls.__mro__:
            for name in inspect.get_annotations(group):
                if name in left:
                    yield vars(group).get("heading", ""), name, left.pop(name)

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, Argument]:
        return {name: argument for _, name, argument in cls.by_group()}

    @classmethod
    def named(cls, *positional: Any, **by_name: Any) -> Self:
        """From a user's call. A result's `inputs` may be given back."""
        by_name = {name: x for name, x in by_name.items() if name not in cls.only_recorded}
        for name in by_name:
            checks.choice("An option", name, cls.declared())
        return cls(*positional, **by_name)

    @classmethod
    def of(cls, other: "Arguments", **changes: Any) -> Self:
        """With those arguments of another group that it shares."""
        shared = {name: getattr(other, name) for name in cls.declared().keys() & other.declared()}
        return cls.named(**shared | changes)

    def stated(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        stated = {}
        for name, argument in self.declared().items():
            value = getattr(self, name)
            is_plain = isinstance(value, str | int | float | tuple)  # Tables cannot be compared.
            if value is not argument.default and not (is_plain and value == argument.default):
                stated[name] = value
        return stated


P = ParamSpec("P")
Given = TypeVar("Given", bound=Arguments)
Result = TypeVar("Result")


def _signature(group: type[Arguments]) -> inspect.Signature:
    parameters = inspect.signature(group).parameters
    positional = [name for name, x in parameters.items() if x.kind is not x.KEYWORD_ONLY]
    return inspect.Signature(
        [parameters[x] for x in dict.fromkeys([*positional, *group.declared()])]
    )


def _described(name: str, argument: Argument) -> str:
    facts = argument.facts
    if argument.kind in ("number", "range", "whole") and argument.unit != "mm":
        facts.insert(0, "{:,} to {:,}".format(*argument.limits))
    if argument.kind == "choice":
        facts.insert(0, "{" + ", ".join(f'"{x}"' for x in argument.choices) + "}")
    head = f"{name} : {', '.join(facts)}" if facts else name
    return f"{head}\n{textwrap.indent(textwrap.fill(argument.help, 92), '    ')}\n"


def takes(
    group: Callable[P, Given],
) -> Callable[[Callable[[Given], Result]], Callable[P, Result]]:
    """Makes a public function of one that takes a group, whose fields are then its arguments.

    Editors see them through the types here, and `help` through the signature and the docstring.
    """
    kind: Any = group

    def decorate(function: Callable[[Given], Result]) -> Callable[P, Result]:
        @functools.wraps(function)
        def public(*positional: P.args, **by_name: P.kwargs) -> Result:
            return function(kind.named(*positional, **by_name))

        returns = inspect.signature(function).return_annotation
        signature = _signature(kind).replace(return_annotation=returns)
        described = "".join(_described(x, kind.declared()[x]) for x in signature.parameters)
        public.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(
            "\nReturns\n", f"\nParameters\n----------\n{described}\nReturns\n"
        )
        public.__signature__ = signature  # type: ignore[attr-defined]
        return public

    return decorate
