#!/usr/bin/env python3
"""Fails if the modules of a crate import each other in a circle, other than a parent and its descendants.

A name is followed through `use` to the module that declares it. An import counts for the folders around both ends too,
so two folders may not depend on each other through different files. Methods hide imports, so an `impl` of another
module's type must lie below that module. Unit tests are left out.

    scripts/check_imports.py [CRATE_FOLDER...]
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

Name = tuple[str, ...]

COMMENT_OR_LITERAL = re.compile(r"""//[^\n]*|r(#+)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'""", re.DOTALL)
UNIT_TESTS = re.compile(r"^#\[cfg\(test\)\]\nmod \w+ \{.*?^\}", re.DOTALL | re.MULTILINE)
USE = re.compile(r"\buse\s+([\w:{][^;]*);")
PATH = re.compile(r"(?<![\w:])\w+(?:::\w+)+")
INHERENT_IMPL = re.compile(r"^impl(?:<[^{]*?>)? (\w+)(?:<(?:(?! for )[^{])*>)? \{", re.MULTILINE)


def expand(tree: str) -> Iterator[tuple[str, Name]]:
    """Each name that a `use` brings in, with its path."""
    group = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if group:
        flat = ",".join(group[1] + part.strip() for part in group[2].split(",") if part.strip())
        yield from expand(tree[: group.start()] + flat + tree[group.end() :])
        return
    for entry in tree.split(","):
        path, _, alias = entry.strip().partition(" as ")
        parts = tuple(path.removesuffix("::self").split("::"))
        yield alias or parts[-1], parts


def is_within(inner: Name, outer: Name) -> bool:
    return inner[: len(outer)] == outer


class Crate:
    def __init__(self, source: Path) -> None:
        self.code: dict[Name, str] = {}
        for file in sorted(source.rglob("*.rs")):
            parts = file.relative_to(source).with_suffix("").parts
            if parts[-1] != "tests" and parts[0] != "bin":
                module = parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts
                self.code[module] = UNIT_TESTS.sub("", COMMENT_OR_LITERAL.sub("", file.read_text()))
        self.uses = {
            module: [entry for tree in USE.findall(code) for entry in expand(tree)]
            for module, code in self.code.items()
        }

    def home(self, module: Name, path: Name) -> Name | None:
        """The module that declares what `path` means in `module`, or None if that is in another crate."""
        for index, part in enumerate(path):
            imported = next((own for name, own in self.uses[module] if name == part and own != (part,)), None)
            if part in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[part]
            elif module + (part,) in self.code:
                module += (part,)
            # An exported macro lives at the crate's root, so a `use` of it there leads nowhere further.
            elif imported and imported[0] != part and imported != ("crate", *module, part):
                return self.home(module, imported + path[index + 1 :])
            else:
                return module if index > 0 else None
        return module

    def faults(self) -> Iterator[str]:
        graph: dict[Name, dict[Name, str]] = defaultdict(dict)
        for module, code in self.code.items():
            paths = [path for _, path in self.uses[module]]
            paths += [tuple(path.split("::")) for path in PATH.findall(USE.sub("", code))]
            for path in paths:
                home = self.home(module, path)
                if home is not None and not is_within(home, module) and not is_within(module, home):
                    depth = 1 + next(index for index, part in enumerate(module) if part != home[index])
                    graph[module[:depth]][home[:depth]] = f"{'::'.join(module)} uses {'::'.join(path)}"
            for name in INHERENT_IMPL.findall(code):
                home = self.home(module, (name,))
                if home is not None and not is_within(module, home):
                    yield f"{'::'.join(module)} adds methods to {name}, but is not below {'::'.join(home)}"
        while True:
            try:
                graphlib.TopologicalSorter(graph).prepare()
                return
            except graphlib.CycleError as error:
                circle: list[Name] = error.args[1][::-1]
                yield "a circle: " + "; ".join(graph[a][b] for a, b in zip(circle, circle[1:], strict=False))
                del graph[circle[0]][circle[1]]


def main() -> int:
    folders = [Path(name) for name in sys.argv[1:]] or sorted((Path(__file__).parent.parent / "crates").iterdir())
    # A program beside a library is a crate of its own.
    sources = [(folder, source) for folder in folders for source in (folder / "src", *folder.glob("src/bin/*/"))]
    faults = [f"{folder.name}: {fault}" for folder, source in sources for fault in Crate(source).faults()]
    print("\n".join(faults) or f"Modules import one way in {len(folders)} crates.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
