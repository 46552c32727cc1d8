#!/usr/bin/env python3
"""Write THIRD-PARTY.md: the crates of Cargo.lock that end up in the command or the Python package, and their notices.

With --check, fail if the file is not up to date.
"""

import argparse
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGETS = ("x86_64-unknown-linux-gnu", "x86_64-pc-windows-msvc", "aarch64-apple-darwin")
NOTICE_NAME = re.compile(r"(un)?licen[sc]e|copying|copyright|notice", re.IGNORECASE)

INTRODUCTION = """# Third-party licences

The `imgpack` command and the Python package contain the following crates, on at least one of Linux, Windows and macOS.
Pass this file on with any binary. They also contain Rust's standard library, which is under MIT OR Apache-2.0.

Where a crate offers the MIT licence among others, that is the one that is used and printed here.
`tools/third-party.py` generates this file from `Cargo.lock`.
"""


@dataclass
class Crate:
    name: str
    licence: str
    authors: list[str]
    folder: Path

    def notices(self) -> list[str]:
        """The text of each licence and notice that has to go with it."""
        files = sorted(path for path in self.folder.iterdir() if path.is_file() and NOTICE_NAME.match(path.name))
        has_mit_file = any("mit" in path.name.lower() for path in files)
        if has_mit_file and "AND" not in self.licence:
            files = [path for path in files if re.search("mit|notice|copyright", path.name.lower())]
        if not files:
            by = ", ".join(author.split(" <")[0] for author in self.authors) or "its authors"
            return [f"This crate is published by {by} under {self.licence}, without a licence file."]
        return [path.read_text(encoding="utf-8").strip("\n") for path in files]


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], cwd=ROOT, encoding="utf-8")


def linked_crates() -> list[Crate]:
    packages = ["-p", "imgpack", "-p", "imgpack-python", "--features", "imgpack-python/python"]
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo("tree", *packages, *targets, "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    crates = []
    for package in json.loads(cargo("metadata", "--format-version=1", "--all-features", *platforms))["packages"]:
        name = f"{package['name']} v{package['version']}"
        is_ours = package["source"] is None
        if name in linked and not is_ours:
            crates.append(Crate(name, package["license"], package["authors"], Path(package["manifest_path"]).parent))
    return sorted(crates, key=lambda crate: crate.name)


def document(crates: list[Crate]) -> str:
    parts = [INTRODUCTION, "| Crate | Licence |\n|---|---|"]
    parts += [f"| {crate.name} | {crate.licence} |" for crate in crates]
    # Texts that differ only in their line breaks are printed once.
    texts: dict[str, str] = {}
    users: dict[str, list[str]] = {}
    for crate in crates:
        for text in crate.notices():
            words = " ".join(text.split())
            texts.setdefault(words, "\n".join(line.rstrip() for line in text.splitlines()))
            users.setdefault(words, []).append(crate.name)
    parts += [f"\n## {', '.join(users[words])}\n\n````text\n{text}\n````" for words, text in texts.items()]
    return "\n".join(parts) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    is_check = parser.parse_args().check
    path = ROOT / "THIRD-PARTY.md"
    text = document(linked_crates())
    if not is_check:
        path.write_text(text, encoding="utf-8")
    elif path.read_text(encoding="utf-8") != text:
        sys.exit("THIRD-PARTY.md is out of date; run tools/third-party.py")


if __name__ == "__main__":
    main()
