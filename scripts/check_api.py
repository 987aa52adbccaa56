#!/usr/bin/env python3
"""Fails if the Rust API has lost or changed a released item, or has grown without a word.

It lists every public item of every crate from rustdoc's JSON, one line for each, and compares that with two files:

- tests/api/released.txt has the items of the last release. Each must still be there, in the docs or hidden.
- tests/api/added.txt has the items that the docs have gained since. After adding one on purpose, use --accept.

At a release, run it with --release, which moves all of today's items into the first file.

    scripts/check_api.py [--accept | --release] [CHECKOUT]
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
RELEASED, ADDED = ROOT / "tests/api/released.txt", ROOT / "tests/api/added.txt"
# The compiler gives types these by itself, but no stable program can name them.
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"}
# JSON is unstable, and this keeps the permission for it away from the compiler and from build scripts.
RUSTDOC = '#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n'
RUSTDOC_FLAGS = "-Z unstable-options --output-format json --document-hidden-items --cap-lints allow"

Json = Any
# An item in words, and whether the docs show it.
Line = tuple[str, bool]


def in_words(node: Json) -> str:
    """A type or a signature, with each path cut to its last name, so that a type may move between crates."""
    match node:
        case None:
            return ""
        case list():
            return ", ".join(map(in_words, node))
        case {"path": path, "args": arguments}:
            inner = in_words(arguments)
            return str(path).rpartition("::")[2] + (f"<{inner}>" if inner else "")
        case {"borrowed_ref": {"is_mutable": is_mutable, "type": target}}:
            return ("&mut " if is_mutable else "&") + in_words(target)
        case {"tuple": parts}:
            return f"({in_words(parts)})"
        case {"slice": part}:
            return f"[{in_words(part)}]"
        case {"array": {"type": part, "len": length}}:
            return f"[{in_words(part)}; {length}]"
        case {"sig": {"inputs": inputs, "output": output}, "generics": generics, "header": header}:
            kind, bounds = "const fn" if header["is_const"] else "fn", in_words(generics)
            parameters = in_words([parameter for _, parameter in inputs])
            return f"{kind}({parameters}) -> {in_words(output) or '()'}" + (f" where {bounds}" if bounds else "")
        case dict():
            parts = (in_words(part) for key, part in node.items() if key not in ("id", "modifier"))
            return " ".join(filter(None, parts))
        case bool():
            return ""
        case _:
            return str(node)


class Workspace:
    def __init__(self, checkout: Path) -> None:
        folder = TARGET / "api"
        folder.mkdir(parents=True, exist_ok=True)
        rustdoc = folder / "rustdoc"
        if not rustdoc.exists():
            rustdoc.write_text(RUSTDOC)
            rustdoc.chmod(0o755)
        names = [path.parts[-3].replace("-", "_") for path in sorted(checkout.glob("crates/*/src/lib.rs"))]
        settings = {"RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": RUSTDOC_FLAGS, "CARGO_TARGET_DIR": str(TARGET)}
        command = ["cargo", "doc", "--quiet", "--locked", "--workspace", "--no-deps", "--lib"]
        subprocess.run(command, cwd=checkout, env=os.environ | settings, check=True)
        self.crates = {name: json.loads((TARGET / f"doc/{name}.json").read_text()) for name in names}
        for name, crate in self.crates.items():
            self.fill_in_aliases(name, crate["index"])

    def fill_in_aliases(self, crate: str, node: Json) -> None:
        """Gives each use of one of our type aliases its default arguments, as rustdoc itself does for a private one."""
        if not isinstance(node, dict | list):
            return
        for part in node.values() if isinstance(node, dict) else node:
            self.fill_in_aliases(crate, part)
        match node:
            case {"resolved_path": {"id": number, "args": {"angle_bracketed": {"args": given}}}}:
                match self.home(crate, number)[1]:
                    case {"inner": {"type_alias": {"generics": {"params": parameters}}}}:
                        given += [parameter["kind"]["type"]["default"] for parameter in parameters[len(given) :]]

    def item(self, crate: str, number: int | None) -> Json:
        return self.crates[crate]["index"].get(str(number))

    def home(self, crate: str, number: int) -> tuple[str, Json]:
        """The crate that declares an item, and the item there. That is None if the crate is not one of ours."""
        if item := self.item(crate, number):
            return crate, item
        place = self.crates[crate]["paths"].get(str(number), {"path": [""]})
        other = place["path"][0]
        for key, entry in self.crates.get(other, {"paths": {}})["paths"].items():
            if (entry["path"], entry["kind"]) == (place["path"], place["kind"]):
                return other, self.item(other, key)
        return other, None

    def lines(self, crate: str, item: Json, path: str, is_shown: bool) -> Iterator[Line]:
        """The lines of an item that is reached as `path`, and of all that is inside it."""
        ((kind, inner),) = item["inner"].items()
        is_shown = is_shown and "doc(hidden)" not in str(item["attrs"])
        if kind == "use":
            home, target = self.home(crate, inner["id"])
            path = f"{path.rpartition('::')[0]}::{inner['name']}"
            yield from self.lines(home, target, path, is_shown) if target else [(f"{path} from {home}", is_shown)]
            return
        if kind == "impl":
            trait = in_words(inner["trait"])
            if not trait:
                yield from self.members(crate, inner["items"], path, is_shown)
            elif not (inner["blanket_impl"] or inner["is_negative"] or trait in UNSTABLE_TRAITS):
                yield f"{path} implements {trait}", False
            return
        members, is_closed = self.members_of(kind, inner)
        names = [self.item(crate, number)["name"] for number in members]
        if kind == "trait":
            required = [self.item(crate, number) for number in members]
            names = [one["name"] for one in required if not one["inner"].get("function", {}).get("has_body")]
        # Where a program may list all the fields, the variants or the required methods, one more would break it.
        listing = f" {{{', '.join(sorted(names))}}}" if is_closed and "non_exhaustive" not in str(item["attrs"]) else ""
        detail = in_words(inner if kind in ("function", "struct_field") else self.type_of(inner))
        yield f"{path}: {detail or kind}{listing}", is_shown
        implementations = inner["impls"] if kind in ("struct", "enum") else []
        yield from self.members(crate, members, path, is_shown)
        for number in implementations:
            yield from self.lines(crate, self.item(crate, number), path, is_shown)

    def members(self, crate: str, numbers: list[int], path: str, is_shown: bool) -> Iterator[Line]:
        for member in (self.item(crate, number) for number in numbers):
            if member["name"] != "internal":
                yield from self.lines(crate, member, f"{path}::{member['name']}", is_shown)

    @staticmethod
    def type_of(inner: Json) -> Json:
        return inner.get("type") if isinstance(inner, dict) else None

    @staticmethod
    def members_of(kind: str, inner: Json) -> tuple[list[int], bool]:
        """The items inside one, and whether a program can list them all."""
        match kind, inner:
            case "module", {"items": items}:
                return items, False
            case "trait", {"items": items}:
                return items, True
            case "enum", {"variants": variants}:
                return variants, True
            case _, {"kind": {"plain": fields} | {"struct": fields}}:
                return fields["fields"], not fields["has_stripped_fields"]
            case _, {"kind": {"tuple": fields}}:
                return [field for field in fields if field is not None], None not in fields
        return [], False

    def api(self) -> list[Line]:
        roots = ((name, self.item(name, crate["root"])) for name, crate in self.crates.items())
        return [line for name, root in roots for line in self.lines(name, root, name, True)]


def write(file: Path, lines: set[str]) -> None:
    file.write_text("".join(f"{line}\n" for line in sorted(lines)))


def main(arguments: list[str]) -> int:
    checkout = next((Path(word) for word in arguments if not word.startswith("--")), ROOT)
    api = Workspace(checkout).api()
    present = {text for text, _ in api}
    if "--release" in arguments:
        write(RELEASED, present)
    released = set(RELEASED.read_text().splitlines())
    added = {text for text, is_shown in api if is_shown} - released
    if "--accept" in arguments or "--release" in arguments:
        write(ADDED, added)
    accepted = set(ADDED.read_text().splitlines())
    faults = [f"released, but gone or changed: {line}" for line in sorted(released - present)]
    faults += [f"new in the docs, so put it in `internal` or use --accept: {line}" for line in sorted(added - accepted)]
    faults += [f"accepted, but not in the docs, so use --accept: {line}" for line in sorted(accepted - added)]
    print("\n".join(faults) or f"All {len(released)} released items are there, and {len(added)} have been added.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
