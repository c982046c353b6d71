#!/bin/sh
# Unpacks packages of another Debian suite into a folder, with every library that they need. PostgreSQL keeps its usual
# path below the folder. Any other package's program gets a folder of its name, to put on PATH by itself.
# It needs no root, and touches neither the system's packages nor apt's own state.
# Usage: unpack-debian.sh SUITE FOLDER PACKAGE...
set -eu
umask 022
suite=$1 folder=$2
shift 2

fail() { echo "$1" >&2 && exit 1; }

own_suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $own_suite" "Component: main" | head -n 1)
[ -n "$mirror" ] || fail "No source of apt serves $own_suite, so there is no mirror to take $suite from."

mkdir -p "$(dirname "$folder")"
work=$(mktemp -d "$folder.part-XXXXXX")
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM
cd "$work"
mkdir -p state/lists/partial cache/archives/partial none root
touch state/status
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >sources.list
cat >apt.conf <<CONF
Dir::State "$work/state";
Dir::State::status "$work/state/status";
Dir::Cache "$work/cache";
Dir::Etc::SourceList "$work/sources.list";
Dir::Etc::SourceParts "$work/none";
Dir::Etc::Preferences "$work/none/preferences";
Dir::Etc::PreferencesParts "$work/none";
Acquire::Languages "none";
APT::Default-Release "";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
CONF
# Under root, apt downloads as a user of its own, who has to pass through.
chmod 755 .
[ "$(id -u)" != 0 ] || chown _apt cache/archives/partial
apt-get -c apt.conf -qq --error-on=any update
named=$(echo "$* patchelf" | sed 's/postgresql-/&(client-)?/; s/ /|/g')
packages=$(apt-get -c apt.conf --simulate --no-install-recommends install "$@" patchelf |
  awk '$1 == "Inst" { print $2 }' | grep -E "^(z?lib|($named)\$)" | grep -v perl)
(cd cache/archives/partial && apt-get -c "$work/apt.conf" -qq download $packages)
printf '%s\n' cache/archives/partial/*.deb | xargs -P 2 -I {} dpkg-deb -x {} root

# Their C library is not the system's, so the programs get their own loader. Unlike a RUNPATH, an RPATH also holds for
# the libraries of their libraries.
cd root
loader=$(find usr/lib lib -name 'ld-linux*.so.*' -type f 2>/dev/null | head -n 1)
libraries=$(find usr/lib lib -maxdepth 1 -name '*-linux-*' -type d 2>/dev/null || true)
below() { for each in $libraries; do printf '%s/%s\n' "$1" "$each"; done | paste -s -d :; }
programs=
for package in "$@"; do
  case $package in
    postgresql-*) programs="$programs usr/lib/postgresql/${package#*-}/bin/*" ;;
    *) mkdir "$package" && mv usr/*bin/"$package" "$package/" && programs="$programs $package/$package" ;;
  esac
done
for program in $programs; do
  [ "$(head -c 4 "$program" | tail -c 3)" = ELF ] || continue
  "./$loader" --library-path "$(below "$PWD")" usr/bin/patchelf \
    --set-interpreter "$folder/$loader" --force-rpath --set-rpath "$(below "$folder")" "$program"
done

# The folder appears whole or not at all. Another setup may have been quicker.
cd ..
mv -T root "$folder" 2>/dev/null || [ -d "$folder/usr" ] || fail "Cannot make $folder."
