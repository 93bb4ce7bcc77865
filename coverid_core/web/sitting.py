"""One sitting of review: the queue of doubtful pairs, and the decisions made so far."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from coverid_core.cleanup.host import CleanableLibrary
from coverid_core.errors import CorrectionError, StorageError
from coverid_core.library.correction_rules import numbered
from coverid_core.library.corrections import change_corrections, correct_all
from coverid_core.library.doubts import matches_of
from coverid_core.library.outcome import Outcome
from coverid_core.reports.model import File, Match
from coverid_core.sets.corrections import Correction
from coverid_core.types import Pair

_PLACE = "place in the review"


class Queue(NamedTuple):
    """Where the review stands."""

    current: Match | None
    done: int
    """The pairs that were decided or skipped. One that another decision settled is not counted."""
    left: int
    skipped: int


@dataclass(frozen=True)
class _Progress:
    current: Pair | None = None
    decided: int = 0
    skipped: frozenset[Pair] = frozenset()


class _Step(NamedTuple):
    """What it takes to undo one action."""

    before: _Progress
    what: str
    added: Sequence[Correction] = ()
    dropped: Sequence[Correction] = ()


class Review:
    """Decisions are stored as corrections at once. The undo history ends with it."""

    def __init__(self, library: CleanableLibrary) -> None:
        self.library = library
        # Copying a large user file would be most of a decision's time. It is done in pauses.
        library.catalogue.backs_up_at_once = False
        current, decided, skipped = library.catalogue.basis[_PLACE] or (None, 0, ())
        self._progress = self._saved = _Progress(
            current and tuple(current), decided, frozenset(map(tuple, skipped))
        )
        self._history: list[_Step] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def revision(self) -> str:
        """Changes with every decision, here or by another command."""
        numbers = [each.number for each in self.library.catalogue.user.corrections()]
        return f"{hash(tuple(numbers))} {len(self._history)}"

    def queue(self) -> Queue:
        """The pair in hand stays first, until it is decided, skipped or settled."""
        self._check_cache()
        progress, catalogue = self._progress, self.library.catalogue
        catalogue.settle()
        pairs = catalogue.results.doubtful_pairs()
        waiting = [pair for pair in pairs if pair not in progress.skipped]
        waiting.sort(key=lambda pair: pair != progress.current)
        matches: list[Match] = []
        while waiting and not (
            matches := matches_of(self.library, catalogue.results.doubts(waiting[:1]))
        ):
            del waiting[0]
        self._progress = replace(progress, current=waiting[0] if waiting else None)
        if (now := self._progress) != self._saved:
            self._saved, catalogue.basis[_PLACE] = (
                now,
                (now.current, now.decided, sorted(now.skipped)),
            )
        skipped = len(progress.skipped.intersection(pairs))
        return Queue(next(iter(matches), None), progress.decided + skipped, len(waiting), skipped)

    def decide(self, wanted: Sequence[tuple[str, Sequence[File]]], *, of_current: bool) -> Outcome:
        """Make corrections that count as one action. `of_current`: they answer the pair in hand."""
        sides = [(kind, [(file.path, file.name) for file in files]) for kind, files in wanted]
        outcome = self.change(lambda: correct_all(self.library.catalogue, sides))
        self._progress = replace(self._progress, decided=self._progress.decided + of_current)
        return outcome

    def take_back(self, number: int) -> Outcome:
        """Take back any stored correction, also one from before this sitting."""
        catalogue = self.library.catalogue
        return self.change(
            lambda: change_corrections(catalogue, undone=[numbered(catalogue.user, number)])
        )

    def change(self, correct: Callable[[], Outcome]) -> Outcome:
        """Run something that changes the corrections, as one action that can be undone."""
        self._check_cache()
        outcome = correct()
        self._history.append(
            _Step(self._progress, _in_words(outcome), outcome.added, outcome.dropped)
        )
        return self._publish(outcome)

    def skip(self) -> None:
        """Put the pair in hand aside."""
        if (current := self._progress.current) is not None:
            self._history.append(_Step(self._progress, "a skip"))
            self._progress = replace(self._progress, skipped=self._progress.skipped | {current})

    def unskip(self) -> None:
        """Put the skipped pairs back in the queue."""
        self._history.append(_Step(self._progress, "going back to the skipped pairs"))
        self._progress = replace(self._progress, skipped=frozenset())

    def undo(self) -> tuple[str, Outcome | None]:
        """Undo the latest action, and say what it was. It has no outcome if it changed no set."""
        self._check_cache()
        if not self._history:
            raise CorrectionError("there is nothing to undo")
        before, what, added, dropped = self._history[-1]
        catalogue = self.library.catalogue
        outcome = change_corrections(catalogue, dropped, undone=added) if added or dropped else None
        self._history.pop()
        self._progress = before
        return what, outcome and self._publish(outcome)

    def end_history(self) -> None:
        """After an action that undo cannot take back: it must not reach for an earlier one."""
        self._history.clear()

    def _publish(self, outcome: Outcome) -> Outcome:
        self.library.publish(outcome)
        return outcome

    def _check_cache(self) -> None:
        if self.library.catalogue.cache.was_replaced():
            raise StorageError("the cache was deleted or rebuilt: start the review again")


def _in_words(outcome: Outcome) -> str:
    if not (corrections := outcome.added or outcome.dropped):
        return "a decision that changed nothing"
    first, *others = corrections
    what = f"“{first.meaning.label}” for {' and '.join(side.name for side in first.sides)}"
    what += f", and {len(others)} more" if others else ""
    return what if outcome.added else f"taking back {what}"
