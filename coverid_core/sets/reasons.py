"""Say in a few words what a link rests on. Every report shows the same words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Set

from coverid_core.types import Evidence, Link

SAME_RECORDING = "same recording"
LINKED_BY_USER = "linked by you"

_TELLING = 1.0
_SAME_WORDS, _OTHER_WORDS = 3.0, -1.0


def why(link: Link) -> str:
    """For example "same words and harmony", "harmony only" or "harmony, same title"."""
    if link.duplicate:
        return SAME_RECORDING
    if link.evidence == Evidence():  # the two were never compared
        return "in the same set"
    harmony, words = link.evidence.harmony or 0.0, link.evidence.words or 0.0
    others = [_tags(link.shared_tags)] if link.evidence.tags else []
    if others and link.shared_tags == ("work",) and max(harmony, words) < _TELLING:
        return "tags only: same work"
    if words >= _SAME_WORDS:
        audio = "same words and harmony" if harmony >= _TELLING else "same words"
    elif words <= _OTHER_WORDS:
        audio = "harmony, other words"
    elif words >= _TELLING:
        audio = "similar words and harmony" if harmony >= _TELLING else "similar words"
    else:
        audio = "harmony" if others else "harmony only"
    return ", ".join([audio, *others])


def is_open_namesake(link: Link) -> bool:
    """Whether its tags agree, and its words have not refuted them."""
    return link.namesakes and (link.evidence.words or 0.0) > _OTHER_WORDS


def reasons_within(
    groups: Iterable[Set[int]], links: Iterable[Link], recording: Callable[[int], int]
) -> dict[int, str]:
    """For each recording of these groups, `why` of its first link to another of its group."""
    group_of = {member: group for group in groups for member in group}
    reasons: dict[int, str] = {}
    for link in links:
        a, b = recording(link.a), recording(link.b)
        if a != b and b in group_of.get(a, ()) and not (a in reasons and b in reasons):
            reasons.setdefault(a, reason := why(link))
            reasons.setdefault(b, reason)
    return reasons


def _tags(shared: tuple[str, ...]) -> str:
    similar = [name for name in shared if name.startswith("similar")]
    *first, last = [name for name in shared if name not in similar] or [""]
    same = f"same {', '.join(first)} and {last}" if first else last and f"same {last}"
    return ", ".join(filter(None, [*similar, same]))
