"""Notice when a user's code changes within one process, and forget what was compiled from it."""

from __future__ import annotations

import weakref
from typing import Any

from pivotlab.compose import activity, extensions
from pivotlab.compose.fingerprint import Fingerprint
from pivotlab.compose.origin import is_installed, is_settled, module_of

# A holder is a kernel or a layout: it keeps compiled code, and has `forget`.
_holders: weakref.WeakSet[Any] = weakref.WeakSet()
_watched: weakref.WeakSet[Any] = weakref.WeakSet()
_compiled_as: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


def watch(holder: Any, root: Any) -> Fingerprint:
    """Fingerprint the kernel or class whose compiled code `holder` keeps, and watch it."""
    _holders.add(holder)
    if is_settled(root):
        return Fingerprint(root)
    check_all()  # or new code could be linked to an outdated helper, and stored so
    holder._watch = Fingerprint(root)
    _watched.add(holder)
    return holder._watch


def check(holder: Any) -> None:
    """Forget users' compiled code if any that this holder reaches has changed."""
    seen: Fingerprint | None = getattr(holder, "_watch", None)
    if seen is None or seen.is_intact():
        return
    with activity.preparing():
        holder._watch = now = Fingerprint(*seen.roots)
        if now.key != seen.key:
            forget_all()
            renew([thing for thing in now.foreign if thing in _compiled_as])


def forget_all() -> None:
    with activity.preparing():
        for holder in list(_holders):
            holder._watch = None
            holder.forget()
        _watched.clear()


def check_all() -> None:
    with activity.preparing():
        for holder in list(_watched):
            check(holder)


def renew(foreign: list[Any]) -> None:
    """Make Numba forget what it may have compiled from other source or globals than today's."""
    outdated = []
    for thing in foreign:
        key = Fingerprint(thing).key
        trusted = is_installed(module_of(getattr(thing, "function", thing)))
        if _compiled_as.get(thing, key if trusted else None) != key:
            outdated.append(thing)
        _compiled_as[thing] = key
    if outdated:
        extensions.forget(outdated)
