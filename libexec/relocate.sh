#!/bin/sh
# Lies in a folder of unpacked packages, and makes its programs run once that folder is at FOLDER.
# Their C library is not the system's, so the programs get their own loader. Unlike a RUNPATH, an RPATH also holds for
# the libraries of their libraries.
# Usage: relocate.sh FOLDER
set -eu
folder=$1
cd "$(dirname "$0")"

loader=$(find usr/lib lib -name 'ld-linux*.so.*' -type f 2>/dev/null | head -n 1)
libraries=$(find usr/lib lib -maxdepth 1 -name '*-linux-*' -type d 2>/dev/null || true)
below() { for each in $libraries; do printf '%s/%s\n' "$1" "$each"; done | paste -s -d :; }
while read -r program; do
  [ "$(head -c 4 "$program" | tail -c 3)" = ELF ] || continue
  "./$loader" --library-path "$(below "$PWD")" usr/bin/patchelf \
    --set-interpreter "$folder/$loader" --force-rpath --set-rpath "$(below "$folder")" "$program"
done <programs.txt
