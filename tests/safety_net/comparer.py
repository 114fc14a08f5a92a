"""Finds where a newer result departs from an older one. Both are plain data, as read from JSON."""

import difflib
import math

RELATIVE = 1e-9
# Below this a difference is the noise of cancellation, as in an elasticity that should be 0.
ABSOLUTE = 1e-13


def differences(old, new, path=""):
    """Yields a line for each difference. The newer result may have keys that the older one lacks."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _of_dictionaries(old, new, path)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from differences(before, after, f"{path}[{number}]")
    elif isinstance(old, list) and isinstance(new, list):
        yield f"{path}: {len(old)} items {_brief(old)} → {len(new)} items {_brief(new)}"
    elif isinstance(old, str) and isinstance(new, str):
        yield from _of_texts(old, new, path)
    elif not _agree(old, new):
        yield f"{path}: {_brief(old)} → {_brief(new)}"


def _of_dictionaries(old, new, path):
    if ("refused" in old) != ("refused" in new):
        yield f"{path}: {_brief(old.get('refused', 'a result'))} → {_brief(new.get('refused', 'a result'))}"
        return
    if "sd" in old and "sd" in new:
        old, new = _with_means_added(old), _with_means_added(new)
    for key, before in old.items():
        inner = f"{path}.{key}" if path else key
        if key in new:
            yield from differences(before, new[key], inner)
        else:
            yield f"{inner}: {_brief(before)} → missing"


def _with_means_added(result):
    """An SD is as accurate as the mean beside it, so their sum is what is compared."""

    def added(spread, mean):
        if isinstance(spread, dict):
            return {name: added(own, mean.get(name)) for name, own in spread.items()}
        if isinstance(spread, list):
            return list(map(added, spread, mean))
        return spread if None in (spread, mean) else spread + abs(mean)

    means = result.get("series", result.get("mean"))
    return result if means is None else {**result, "sd": added(result["sd"], means)}


def _of_texts(old, new, path):
    if old == new:
        return
    before, after = old.split("\n"), new.split("\n")
    for kind, start, end, new_start, new_end in difflib.SequenceMatcher(None, before, after).get_opcodes():
        if kind != "equal":
            removed, added = "\n".join(before[start:end]), "\n".join(after[new_start:new_end])
            # A long line is shown from just before the place where it changes.
            skip = max(0, _shared_start(removed, added) - 40)
            place = f"{path} line {start + 1}" if len(before) > 1 else path
            yield f"{place}: {_brief(removed[skip:])} → {_brief(added[skip:])}"


def _shared_start(old, new):
    return next((place for place, letter in enumerate(old) if letter != new[place : place + 1]), len(old))


def _agree(old, new):
    if type(old) not in (int, float) or type(new) not in (int, float):
        return type(old) is type(new) and old == new
    if math.isnan(old) or math.isnan(new):
        return math.isnan(old) and math.isnan(new)
    return math.isclose(old, new, rel_tol=RELATIVE, abs_tol=ABSOLUTE)


def _brief(value):
    text = repr(value)
    return text if len(text) <= 160 else f"{text[:159]}…"
