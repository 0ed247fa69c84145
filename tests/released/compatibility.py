"""What it takes for today's surface, or today's answers, to keep what a release promised."""

import re

from .surface import SEPARATOR

ABSENT = object()


def _includes(old, new):
    return old is ABSENT or (new is not ABSENT and set(old) <= set(new))


def _limit(is_no_tighter):
    """A limit may be loosened or dropped, but not tightened or added."""
    return lambda old, new: new is ABSENT or (old is not ABSENT and is_no_tighter(old, new))


def _stays(old, new):
    return old is ABSENT or (old == new and isinstance(old, bool) == isinstance(new, bool))


#: For each fact, whether its new value keeps the promise of its old one. Any other must stay.
RULES = {
    "bases": _includes,
    "variables": _includes,
    "fields": lambda old, new: old is ABSENT or (new is not ABSENT and new[: len(old)] == old),
    "gives": lambda old, new: old is ABSENT or (_includes(new, old) and new is not ABSENT),
    "default": lambda old, new: _stays(old, new) or (old == {} and new is None),
    "required": _limit(lambda old, new: True),
    "accepts": _limit(_includes),
    "choices": _limit(_includes),
    "minimum": _limit(lambda old, new: new <= old),
    "above": _limit(lambda old, new: new <= old),
    "maximum": _limit(lambda old, new: new >= old),
    "longest": _limit(lambda old, new: new >= old),
}


def broken_promises(released, today):
    """A line for each way in which a user of the released surface would fail on today's."""
    for path, old in released.items():
        if (new := today.get(path)) is None:
            # A signature cannot show what `**options` takes, so a test calls with each of them.
            owner = today.get(path.rpartition(SEPARATOR)[0], {})
            if not (owner.get("any_keyword") and old.get("among_options")):
                yield f"{path} is gone"
            continue
        for fact in sorted((old.keys() | new.keys()) - {"among_options"}):
            if not RULES.get(fact, _stays)(old.get(fact, ABSENT), new.get(fact, ABSENT)):
                before, after = (each.get(fact, "unset") for each in (old, new))
                yield f"{path}: {fact} was {before}, and is {after}"
    for path, new in today.items():
        is_added = path not in released and path.rpartition(SEPARATOR)[0] in released
        if is_added and new.get("required"):
            yield f"{path} is new, and required"


def _folded(explanation, today):
    """What stays of an explanation, now that a direct match takes in its broader forms."""
    shown = {each["fragment"] for each in today}
    kept = [each for each in explanation if each["fragment"] in shown or not each["substitution"]]
    reasons = sorted([each["fragment"], each["substitution"]] for each in kept)
    return [reasons, round(sum(each["weight"] for each in explanation), 3)]


def differences(released, today, path=""):
    """A line for each difference between two answers in JSON. Today's may have more keys."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from differences(value, today[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif re.search(r"results/\d+/explanation$", path) and isinstance(today, list):
        yield from differences(_folded(released, today), _folded(today, today), path + "/")
    elif re.search(r"/shown/.*/(vertices|edges)$", path) and set(today) <= set(released):
        return  # siblings of what was asked for are no longer lit
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for at, pair in enumerate(zip(released, today, strict=True)):
            yield from differences(*pair, f"{path}/{at}")
    elif not _stays(released, today):
        yield f"{path} was {released!r:.300}, and is {today!r:.300}"
