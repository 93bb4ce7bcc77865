"""``beet coverid watch``."""

from __future__ import annotations

import signal
from types import FrameType

from beetsplug.coverid.commands.front_end import BeetsFrontEnd
from beetsplug.coverid.sync.watcher import Watcher
from coverid_core.commands.front_end import Options


def watch(front: BeetsFrontEnd, options: Options, words: list[str]) -> None:
    watcher = Watcher(front.lib, front.config, write=front.write, poll=options.poll)

    def stop(number: int, frame: FrameType | None) -> None:
        watcher.stop()
        signal.signal(number, signal.SIG_DFL)  # a second signal does not wait

    handlers = {number: signal.signal(number, stop) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        watcher.run()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
