#!/bin/sh
# Unpacks Debian's pgx 5, the Go libraries that it needs and a Go that compiles it. Debian 12 and 13 have only pgx 4.
# Usage: unpack-pgx.sh FOLDER
set -eu
umask 022
. "$(dirname "$0")/../../libexec/private-apt.sh"
folder=$1

mkdir -p "$(dirname "$folder")"
work=$(mktemp -d "$folder.part-XXXXXX")
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
cd "$work"
open_suite forky
apt-get -c apt.conf --simulate --no-install-recommends install golang-go golang-github-jackc-pgx-v5-dev >plan.log
(cd cache/archives/partial && apt-get -c "$work/apt.conf" -qq download $(awk '/^Inst golang-/ { print $2 }' "$work/plan.log"))
mkdir root
for file in cache/archives/partial/*.deb; do dpkg-deb -x "$file" root; done
mv -T root "$folder" 2>/dev/null || [ -d "$folder/usr" ]
