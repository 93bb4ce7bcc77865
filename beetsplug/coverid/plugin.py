"""What beets loads on every run. Anything slow to import waits until it is needed."""

from __future__ import annotations

from beets.plugins import BeetsPlugin
from beets.ui import Subcommand

from beetsplug.coverid.beets_db.fields import ITEM_TYPES
from beetsplug.coverid.beets_db.queries import ITEM_QUERIES
from beetsplug.coverid.commands.parsers import subcommands
from beetsplug.coverid.sync.before_import import BeforeImport
from beetsplug.coverid.sync.listeners import Listeners
from beetsplug.coverid.sync.upgrading import Upgrading
from beetsplug.coverid.tagging.beets_writes import register_tags
from coverid_core.commands.log import show_warnings

DEFAULTS: dict[str, object] = {
    "auto": True,
    "database": None,
    "strictness": "normal",
    "effort": 1.0,
    "measure": "default",
    "hints": True,
    "standard_tags": [],
    "quarantine": None,
    "keep": [],
    "words": "yes",
    "words_model": "openai/whisper-tiny",
    "threads": None,
    "scheduler": None,
}


class CoveridPlugin(BeetsPlugin):
    """Finds covers, live versions and duplicates."""

    item_types = ITEM_TYPES
    item_queries = ITEM_QUERIES

    def __init__(self) -> None:
        super().__init__("coverid")
        self.config.add(dict(DEFAULTS))
        register_tags()
        show_warnings()
        listeners = Listeners()
        self.register_listener("import_begin", listeners.import_begin)
        self.register_listener("import_task_created", listeners.import_task_created)
        self.register_listener("import_task_files", listeners.import_task_files)
        self.register_listener("album_imported", listeners.album_imported)
        self.register_listener("item_imported", listeners.item_imported)
        self.register_listener("database_change", listeners.database_change)
        self.register_listener("item_moved", listeners.item_moved)
        self.register_listener("item_removed", listeners.item_removed)
        self.register_listener("write", listeners.write)
        self.register_listener("cli_exit", listeners.cli_exit)
        upgrading = Upgrading()
        importer = BeforeImport(listeners.in_session, upgrading.consider)
        self.register_listener("import_task_created", importer.import_task_created)
        self.register_listener("import_task_before_choice", importer.import_task_before_choice)
        self.register_listener("before_choose_candidate", importer.before_choose_candidate)
        self.register_listener("before_choose_candidate", upgrading.before_choose_candidate)
        self.register_listener("import_task_choice", upgrading.import_task_choice)
        self.register_listener("import_task_files", upgrading.import_task_files)
        self.register_listener("cli_exit", upgrading.cli_exit)

    def commands(self) -> list[Subcommand]:
        return subcommands()
