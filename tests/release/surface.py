"""What programs can rely on, read from whichever coverid is installed: flags, keys and names."""

import dataclasses
import hashlib
import inspect
import io
import json
import os
import re
from contextlib import redirect_stdout, suppress

import coverid_core
from coverid_core.cli.main import main

COMMANDS = """
    find compare evaluate measures demo lookup tracklist review dedupe restore ignore corrections
    undo export import recover
"""
ACTIONS = """
    scan status compare lookup link unlink original corrections undo export import prune clear watch
    dedupe restore tracklist review ignore container one-song recover
"""
BEET_COMMANDS = ("covers", "coverdups", *(f"coverid {action}" for action in ACTIONS.split()))


def coverid(*arguments):
    """Run the `coverid` command, and return what it prints."""
    with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
        assert main([str(argument) for argument in arguments]) == 0
    return out.getvalue()


def digests(folder):
    """Of each file of the music, by its path from `folder`."""
    files = (file for top in ("music", "plain") for file in (folder / top).rglob("*"))
    return {
        file.relative_to(folder).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in sorted(files)
        if file.is_file()
    }


def flags(beet):
    """Every command with each of its flags, as `--help` lists them."""
    helps = {f"coverid {command}": coverid(command, "--help") for command in COMMANDS.split()}
    helps["coverid"] = coverid("--help")
    helps |= {f"beet {command}": beet(*command.split(), "--help").out for command in BEET_COMMANDS}
    return {
        f"{command} {flag}"
        for command, text in helps.items()
        for line in re.findall(r"^  (-\S+(?: \S+)*)", text, re.MULTILINE)
        for flag in re.findall(r"(?:^|, )(--?[\w-]+)", line)
    }


def json_keys(beet):
    """Every key that a command prints, with the keys above it and the type of its value."""
    a, b = beet.music / "Ann.mp3", beet.music / "Bob.mp3"
    labels = beet.folder / "labels.csv"
    labels.write_text(f"path,work\n{a},1\n{b},1\nmusic/Dee.mp3,2\nmusic/Eve.mp3,2\n")
    shared = ("--json", "--threads", "1", "--cache", beet.cache)
    printed = {
        "coverid find": coverid("find", beet.music, *shared),
        "coverid compare": coverid("compare", a, b, *shared),
        "coverid evaluate": coverid("evaluate", labels, *shared),
        "coverid measures": coverid("measures", "--json"),
        "beet covers": beet("covers", "--json").out,
        "beet coverdups": beet("coverdups", "--json").out,
        "beet coverid status": beet("coverid", "status", "--json").out,
        "beet coverid compare": beet("coverid", "compare", "--json", a, b).out,
        "beet coverid lookup": beet("coverid", "lookup", "--json", a).out,
        "beet coverid corrections": beet("coverid", "corrections", "--json").out,
        "beet coverid restore": beet("coverid", "restore", "--json").out,
        "beet coverid dedupe": beet("coverid", "dedupe", "--json", "^artist:Annie").out,
        "beet coverid dedupe --apply": beet(
            "coverid", "dedupe", "--apply", "--json", "^artist:Annie"
        ).out,
    }
    return {key for name, text in printed.items() for key in _keys(json.loads(text), f"{name} ")}


def _keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _keys(inner, f"{path}.{'PATH' if os.path.isabs(key) else key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")
    elif value is not None:
        yield f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"


def python_names():
    """The public names, with the arguments of functions and the attributes of classes."""
    names = {f"measure {name}" for name in coverid_core.list_measures()}
    for name in coverid_core.__all__:
        value = getattr(coverid_core, name)
        names.add(name)
        if inspect.isfunction(value) or name == "Settings":
            for place, argument in enumerate(inspect.signature(value).parameters.values()):
                names.add(f"{name}({argument.name}=)")
                if argument.kind is not argument.KEYWORD_ONLY:
                    names.add(f"{name}({argument.name} at {place})")
        elif dataclasses.is_dataclass(value):
            attributes = [*dir(value), *(field.name for field in dataclasses.fields(value))]
            names |= {f"{name}.{each}" for each in attributes if not each.startswith("_")}
        else:
            names |= {f"{name} is a {base.__name__}" for base in value.__mro__[1:-2]}
    return names
