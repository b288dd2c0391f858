"""Check a day's files against the sums that its `ready` lists, in whatever layout a program wrote them."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache

from tahvil.message import Message, Problem
from tahvil.tables.decoding import decode

MOST_BYTES = 64 * 1024
_ALGORITHMS = {32: "md5", 40: "sha1", 56: "sha224", 64: "sha256", 96: "sha384", 128: "sha512"}  # by length
_HEX = re.compile(r"(?<![0-9a-z])[0-9a-f]{32,}(?![0-9a-z])", re.IGNORECASE)
_LIKE_A_SUM = re.compile(
    r"(?=[0-9]*+[a-f])[0-9a-f]{16}|[\w+/]{22}=|(?:\b[0-9a-f]{2}[ :-]){15}", re.IGNORECASE
)
_FILE_NAME = re.compile(
    r"""(?<![^\s/\\*"'(,;=|>])[^\s/\\*"'(),;:=|<>]+\.[a-z]{3,5}(?![\w.])""", re.IGNORECASE
)
_DIFFERS = Message("This file is missing, or is not what `ready` lists.")
_NOT_READ = Message("This line is not a sum that can be checked. Write the sums as sha256sum does.")


@dataclass
class Verdict:
    listed: set[str] = field(default_factory=set)  # the files that have a sum, right or wrong
    problems: list[Problem] = field(default_factory=list)


def check(data: bytes, own_name: str, files: Collection[str], read: Callable[[str], bytes]) -> Verdict:
    """Compare each sum in `data` with the file that its line names, or else with every one of `files`.

    A sum is told by its length, so the layouts of sha256sum, md5sum, openssl, certutil and PowerShell are
    all alike here. A line may also be a file's name alone, or words that name no file.
    """
    verdict = Verdict()
    if len(data) > MOST_BYTES:
        too_large = Message("The file is larger than %(most)s kB.", most=MOST_BYTES // 1024)
        return Verdict(problems=[Problem(too_large, own_name)])

    @cache
    def sum_of(name: str, length: int) -> str:
        return hashlib.new(_ALGORITHMS[length], read(name), usedforsecurity=False).hexdigest()

    mentioned: dict[str, int] = {}
    for row, line in enumerate(decode(data).splitlines(), 1):
        named = list(_names_in(line, files))
        sums = [found.lower() for found in _HEX.findall(line) if len(found) in _ALGORITHMS]
        if not named and re.search(rf"(?i)[\s*/\\(]{re.escape(own_name)}\b", line) and sums:
            continue  # `sha256sum * > ready` lists the empty file that it is about to fill
        verdict.problems += (Problem(_DIFFERS, name) for name in named if name not in files)
        here = [name for name in named if name in files]
        for given in sums if here or not named else ():
            fitting = [name for name in here or files if sum_of(name, len(given)) == given]
            verdict.listed.update(fitting or here)
            if not fitting and len(here) == 1:
                verdict.problems.append(Problem(_DIFFERS, here[0]))
            elif not fitting:
                verdict.problems.append(Problem(Message("No file here has this sum."), own_name, row))
        if not sums and not named and _LIKE_A_SUM.search(line):
            verdict.problems.append(Problem(_NOT_READ, own_name, row))
        mentioned |= {name: row for name in here if line.strip().lower() != name.lower()}
    unchecked = sorted({row for name, row in mentioned.items() if name not in verdict.listed})
    verdict.problems += (Problem(_NOT_READ, own_name, row) for row in unchecked)
    return verdict


def _names_in(line: str, files: Collection[str]) -> Iterator[str]:
    """The files that a line names: those that are here as they are spelt here, and then any others."""
    for name in sorted(files, key=len, reverse=True):
        line, count = re.subn(rf"(?i)(?<![\w.-]){re.escape(name)}(?![\w.-])", " ", line)
        if count:
            yield name
    yield from (name[-100:] for name in _FILE_NAME.findall(line))
