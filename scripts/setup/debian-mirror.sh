#!/bin/sh
# Copies as much of a Debian mirror as unpacking some packages takes, with Debian's own signature. The machines that the
# tests boot reach no other.
# Usage: debian-mirror.sh SUITE FOLDER PACKAGE...
set -eu
umask 022
. "$(dirname "$0")/../../libexec/private-apt.sh"
suite=$1 folder=$2
shift 2

work=$(mktemp -d "$folder.part-XXXXXX")
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
cd "$work"
open_suite "$suite"
rm -f "sources/$suite-security.list"

index=mirror/dists/$suite/main/binary-$(dpkg --print-architecture)
mkdir -p "$index"
cp state/lists/*_dists_"$suite"_InRelease "mirror/dists/$suite/InRelease"
address=$(apt-get -c apt.conf indextargets --format '$(URI)' "Identifier: Packages" "Architecture: ${index##*-}")
/usr/lib/apt/apt-helper -qq download-file "$address.xz" "$work/cache/archives/partial/Packages.xz"
install -m 644 cache/archives/partial/Packages.xz "$index"

packages=$(for package; do with_libraries "$package"; done | sort -u)
(cd cache/archives/partial && apt-get -c "$work/apt.conf" -qq download $packages)
apt-cache -c apt.conf show --no-all-versions $packages | sed -n 's/^Filename: //p' | while read -r path; do
  name=${path##*/}
  install -D -m 644 cache/archives/partial/"${name%%_*}"_*.deb "mirror/$path"
done
mv -T mirror "$folder" 2>/dev/null || [ -d "$folder/pool" ]
