"""Builds a scenario's controllers and policy, each with its own options."""

from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.grid.feeder import Feeder
from cosim.plugins import options
from cosim.plugins.finding import KEY_OF, OBJECT_PREFIX, Role, find, names
from cosim.plugins.hosted import Plugin, starting

from .draft import Draft


def read_plugin(draft: Draft, feeder: Feeder | None, role: Role) -> Plugin | None:
    """None after a mistake. A complaint that opens with `option: ` is laid to that option."""
    key, section = f"{role}.{KEY_OF[role]}", getattr(draft.settings, role)
    reference = getattr(section, KEY_OF[role])
    given = draft.objects.get(key)
    if given is None and draft.sound(key):
        with draft.checking(key):
            given = find(role, reference)
    if given is None:
        return None
    name = Path(reference.removeprefix(OBJECT_PREFIX)).name
    arguments = _arguments(draft, role, given, name)
    if arguments is None or feeder is None:
        return None
    try:
        with starting(name):
            instance = given(**arguments) if isinstance(given, type) else given
        return Plugin(role, name, instance, feeder)
    except InputError as error:
        for problem in error.problems:
            at_fault, _, text = problem.partition(": ")
            if at_fault in arguments or at_fault in type(section).model_fields:
                draft.refuse(f"{role}.{at_fault}", text)
            else:
                draft.refuse(key, problem)
        return None


def _arguments(draft: Draft, role: Role, given: Any, name: str) -> dict[str, Any] | None:
    """The section's keys that the constructor names. Any other must be one of the framework's."""
    section, before = getattr(draft.settings, role), len(draft.problems.found)
    accepted = options.parameters(given) if isinstance(given, type) else {}
    own = {field.name for field in fields(given) if field.init} if is_dataclass(given) else set()
    for option in sorted(section.model_extra.keys() - accepted.keys()):
        if draft.is_optional(f"{role}.{option}"):
            draft.set(role, **{option: None})
        elif option in own:
            draft.refuse(f"{role}.{option}", f"{name} is an object already. Set it on the object.")
        elif takers := [other for other in names(role) if option in _options_of(role, other)]:
            draft.refuse(
                f"{role}.{option}",
                f"is an option of {' and '.join(takers)}, not of {name}. "
                f'Set {role}.{KEY_OF[role]} = "{takers[0]}", or remove this key.',
            )
        else:
            draft.refuse_unknown(f"{role}.{option}", list(accepted))

    arguments, values = {}, section.model_dump()
    for option, parameter in accepted.items():
        key = f"{role}.{option}"
        if values.get(option) is not None:
            with draft.checking(key):
                arguments[option] = options.checked(parameter, values[option], draft.folder(key))
        elif parameter.default is parameter.empty and draft.sound(key):
            draft.refuse(key, f"missing. {name} needs it.")
    if len(draft.problems.found) > before:
        return None
    defaults = {
        option: options.storable(p.default)
        for option, p in accepted.items()
        if p.default is not p.empty
    }
    used = {o: value for o, value in defaults.items() if not str(value).startswith(OBJECT_PREFIX)}
    of_object = (
        {} if isinstance(given, type) else {option: getattr(given, option) for option in own}
    )
    draft.set(role, **used | {o: options.storable(v) for o, v in (of_object | arguments).items()})
    return arguments


def _options_of(role: Role, name: str) -> list[str]:
    try:
        return list(options.parameters(find(role, name)))
    except InputError:
        return []
