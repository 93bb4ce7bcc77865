"""A library that is driven, as the plugin does it, through a new catalogue for each action."""

import shutil
from collections import defaultdict
from functools import partial
from types import SimpleNamespace

from coverid_core.library import import_corrections
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.corrections import correct, corrections_with_paths
from coverid_core.settings import Settings

SETTINGS = Settings(threads=1)


class Library:
    def __init__(self, folder, songs, warm_cache):
        self.cache_path = folder / "coverid.db"
        self.user_path = folder / "coverid-user.db"
        self.songs = songs
        self.fields = {}
        """By name: the placement that the latest outcome to speak of it gave."""
        self._warm_cache = warm_cache
        self.lose_cache()

    def lose_cache(self):
        """Forget every score and holding. Features stay only to save the tests time."""
        shutil.copy(self._warm_cache, self.cache_path)

    def open(self, settings=SETTINGS):
        return Catalogue(str(self.cache_path), str(self.user_path), settings)

    def paths(self, names):
        return [self.songs[name] for name in names.split()]

    def act(self, action, *arguments, **options):
        with self.open() as catalogue:
            method = partial(action, catalogue) if callable(action) else getattr(catalogue, action)
            outcome = method(*arguments, **options)
        names = {path: name for name, path in self.songs.items()}
        self.fields |= {names.get(path, path): at for path, at in outcome.placements.items()}
        return outcome

    def scan(self, names, **options):
        self.fields = {}
        return self.act("rescan", self.paths(names), **options)

    def add(self, names):
        return self.act("add", self.paths(names))

    def remove(self, names):
        for name in names.split():
            del self.fields[name]
        return self.act("remove", self.paths(names))

    def correct(self, kind, names):
        return self.act(correct, kind, [(self.songs[name], name) for name in names.split()])

    def import_file(self, path):
        def run(catalogue):
            folders = SimpleNamespace(
                catalogue=catalogue, paths_of_ids=lambda ids: {}, entries=lambda paths: []
            )
            return import_corrections(folders, str(path))

        return self.act(run)

    def corrections(self):
        with self.open() as catalogue:
            return [str(correction) for correction, _ in corrections_with_paths(catalogue)]

    def ids(self):
        return {name: (at.recording, at.cover_set) for name, at in self.fields.items()}

    def sets(self):
        return self._sharing("cover_set")

    def duplicates(self):
        return [names for names in self._sharing("recording") if " " in names]

    def originals(self):
        return sorted(name for name, at in self.fields.items() if at.chosen_original)

    def _sharing(self, field):
        groups = defaultdict(list)
        for name, placement in sorted(self.fields.items()):
            groups[getattr(placement, field)].append(name)
        return [" ".join(names) for value, names in groups.items() if value is not None]
