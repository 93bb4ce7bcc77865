"""What a `Collection` needs from a way of matching: the default search, or a published measure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, NamedTuple, Protocol

from coverid_core.store.scores import Member, Scores, Statistics
from coverid_core.types import Hints, Link

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Outsider(NamedTuple):
    """What is stored for a member, of a track that is only looked up."""

    statistics: Statistics
    hints: Sequence[str] = ()


class Odds(Protocol):
    """Turns scores into probabilities, for the collection as it was when this was made."""

    prior: float
    """The log-odds that two members are one song, before they are compared."""

    def weigh(
        self, links: Sequence[Link], outsiders: Mapping[int, Outsider] | None = None
    ) -> list[Link]:
        """Fill in evidence and probability. ``outsiders`` describes tracks that are not members."""

    def reweighed_by(self, tracks: Set[int]) -> set[int]:
        """The tracks whose links may weigh differently, once those of ``tracks`` have changed."""


class Matcher(Protocol):
    """Compares tracks, for one run of the batch loop. The collection stores what it returns."""

    def start(self, new: Set[int], members: Set[int]) -> list[int]:
        """The tracks to match, in order."""

    def match(self, batch: Sequence[int], hints: Hints) -> tuple[dict[int, Member], list[Link]]:
        """Compare the next tracks of that order with each other and with all before them."""

    def finish(self) -> None:
        """Called once the last batch is stored."""

    def match_hinted(self, hints: Hints, retagged: Set[int]) -> list[Link]:
        """Compare some of the ``retagged`` members with those that share their new hints."""

    def probe(
        self, track: int, members: Set[int], hints: Hints, partners: Set[int]
    ) -> tuple[Statistics, list[Link]]:
        """Compare a track that is not to become a member. ``partners`` are on its shortlist."""


class Method(Protocol):
    """Reading its scores loads no kernel: only `matcher` does."""

    scores: Scores

    @property
    def pairs_aligned(self) -> int:
        """The pairs that any alignment has been run on."""

    @property
    def pairs_refined(self) -> int:
        """Those of them that got the full Qmax."""

    def odds(self) -> Odds:
        """Make a new one after any write."""

    def library_terms(self) -> Sequence[float]:
        """What `Scores.put_library_terms` should hold for the collection as it is now."""

    def matcher(self) -> AbstractContextManager[Matcher]:
        """Load the kernels and start the workers."""

    def skipped_links(self, leaving: Set[int]) -> list[Link]:
        """Compare the pairs that were skipped because one of these tracks represented them."""

    def outdated_links(self, tracks: Set[int]) -> list[Link]:
        """Compare again those pairs of these members of which an earlier release measured less."""

    def has_unfinished_work(self) -> bool:
        """Whether some members wait to be matched again."""

    def decode(self, tracks: Sequence[int]) -> None:
        """Cache any features that the method needs beyond those of the analysis."""

    def ranking(self, tracks: Sequence[int], sets: Sequence[Sequence[int]]) -> NDArray[np.float32]:
        """How close each two members are, higher closer.

        A measure needs ``keep_all_scores``."""
