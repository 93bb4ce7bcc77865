"""The sets, duplicates and containers that the review app lists, a part at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from coverid_core.cleanup.host import CleanableLibrary
from coverid_core.cleanup.spares import judged_files
from coverid_core.library.illustrate import outline
from coverid_core.library.tracklist import list_containers
from coverid_core.reports.assemble import build_report, files_of, with_containers
from coverid_core.reports.model import Container, Illustrations, Report

TRACKS_IN_A_PART = 200


class Results:
    """In parts, each so small that a decision need not wait long behind it."""

    def __init__(self, library: CleanableLibrary) -> None:
        self._library = library
        self._tracks: list[int] = []
        self._containers: tuple[Container, ...] = ()

    def around(self, paths: Collection[str]) -> tuple[Report, Illustrations]:
        """The sets and duplicates at these paths. Plots are left for when they come into view."""
        library, catalogue = self._library, self._library.catalogue
        outcome = catalogue.survey(paths)
        places = outcome.placements
        copies = Counter(place.recording for place in places.values())
        matched = [p for p, at in places.items() if at.cover_set or copies[at.recording] > 1]
        report = build_report(
            judged_files(library.cleanup, files_of(library.entries(matched), places)).files
        )
        # All copies of a version may be missing from the disk.
        sets = tuple(cover_set for cover_set in report.sets if len(cover_set.recordings) > 1)
        report = replace(report, sets=sets, containers=self._containers)
        return report, outline(catalogue, report, outcome.grouping)

    def part(self, number: int) -> tuple[Report, Illustrations] | None:
        """That part as it stands now, or None past the last. Part 0 starts afresh."""
        catalogue = self._library.catalogue
        if number == 0:
            self.renew_containers()
            catalogue.settle()
            self._tracks = catalogue.results.grouped_tracks()
        tracks = self._tracks[number * TRACKS_IN_A_PART : (number + 1) * TRACKS_IN_A_PART]
        return self.around(catalogue.paths_of(tracks)) if tracks else None

    def renew_containers(self) -> None:
        self._containers = list_containers(self._library)

    def rest(self) -> Report:
        """The containers and the skipped files."""
        library = self._library
        report = build_report([], skipped=library.skipped(), searched=library.catalogue.size())
        return with_containers(report, self._containers)
