"""Windows' limit on the length of a path, on any system."""

import builtins
import errno
import os
from contextlib import contextmanager

import pytest

LONG_NAMES = os.path.join("a" * 150, "b" * 150)
_PREFIX = "\\\\?\\"


@contextmanager
def path_limit(folder):
    """A path of over 260 characters is found only if it has the prefix. Works in `folder`."""

    def limited(function):
        def call(path, *arguments, **options):
            paths = [each for each in (path, *arguments[:1]) if isinstance(each, str)]
            if any(len(each) > 260 and not each.startswith(_PREFIX) for each in paths):
                raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")
            return function(path, *arguments, **options)

        return call

    if not (folder / _PREFIX).exists():
        (folder / _PREFIX).symlink_to("/")  # so that a path with the prefix leads somewhere
    with pytest.MonkeyPatch.context() as windows:
        windows.chdir(folder)
        windows.setattr(os.path, "__name__", "ntpath")
        windows.setattr(builtins, "open", limited(open))
        for name in ("stat", "lstat", "replace", "listdir", "scandir", "mkdir", "rmdir", "unlink"):
            windows.setattr(os, name, limited(getattr(os, name)))
        yield
