#!/usr/bin/env bash
# Builds target/imgpack-VERSION-SYSTEM.tar.gz: the binary, its man pages and completions, the manual and the licences.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo build --locked --release -p imgpack --target-dir target
binary=target/release/imgpack
[ -f "$binary.exe" ] && binary=$binary.exe
version=$("$binary" --version | cut -d' ' -f2)
name=imgpack-$version-$(rustc --print host-tuple)
folder=target/$name

rm -rf "$folder"
mkdir -p "$folder/completions"
cp -R "$binary" README.md CHANGELOG.md docs LICENSE-APACHE LICENSE-MIT THIRD-PARTY.md "$folder"
"$binary" man "$folder/man/man1"
"$binary" completions bash >"$folder/completions/imgpack.bash"
"$binary" completions zsh >"$folder/completions/_imgpack"
"$binary" completions fish >"$folder/completions/imgpack.fish"
"$binary" completions elvish >"$folder/completions/imgpack.elv"
"$binary" completions powershell >"$folder/completions/_imgpack.ps1"

tar -czf "$folder.tar.gz" -C target "$name"
rm -rf "$folder"
echo "$folder.tar.gz"
