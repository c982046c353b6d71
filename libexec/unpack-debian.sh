#!/bin/sh
# Unpacks packages of another Debian suite into a folder, with every library that they need, and prints that folder.
# PostgreSQL keeps its usual path below it. Any other package's program gets a folder of its name, to put on PATH by itself.
# With --versioned, the folder's name ends in the first package's version, and a folder that is there already is kept.
# Usage: unpack-debian.sh [--versioned] SUITE FOLDER PACKAGE...
set -eu
umask 022
here=$(cd "$(dirname "$0")" && pwd)
. "$here/private-apt.sh"
versioned=
if [ "$1" = --versioned ]; then versioned=yes && shift; fi
suite=$1 folder=$2
shift 2

mkdir -p "$(dirname "$folder")"
work=$(mktemp -d "$folder.part-XXXXXX")
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
cd "$work"
open_suite "$suite"
packages=$(with_libraries "$@") || fail "Debian $suite has no $* to install."
if [ -n "$versioned" ]; then
  folder=$folder-$(sed -n "s/^Inst $1 (\([0-9]*:\)\{0,1\}\([^ -]*\).*/\2/p" plan.log)
  if [ -d "$folder" ]; then echo "$folder" && exit; fi
fi
(cd cache/archives/partial && apt-get -c "$work/apt.conf" -qq download $packages >&2)
mkdir root
printf '%s\n' cache/archives/partial/*.deb | xargs -P 2 -I {} dpkg-deb -x {} root

cd root
for package in "$@"; do
  case $package in
    postgresql-*-*) ;;
    postgresql-*) printf '%s\n' "usr/lib/postgresql/${package#*-}/bin/"* ;;
    *) mkdir "$package" && mv usr/*bin/"$package" "$package/" && echo "$package/$package" ;;
  esac
done >programs.txt
cp "$here/relocate.sh" .
sh relocate.sh "$folder"

# The folder appears whole or not at all, also after a power cut. Another run may have been quicker.
cd ..
sync -f root
mv -T root "$folder" 2>/dev/null || [ -d "$folder/usr" ] || fail "Cannot make $folder."
echo "$folder"
