# For packaging scripts: installs Debian packages inside a BOSH package, and nothing on the system.
# A stemcell lacks the tools and headers to build these programs, and cannot fetch them.

root=$BOSH_INSTALL_TARGET/root
libraries=$root/usr/lib/$(uname -m)-linux-gnu:$root/lib/$(uname -m)-linux-gnu

unpack_debs() {
  mkdir -p "$root" "$BOSH_INSTALL_TARGET/bin"
  for deb in "$@"; do dpkg-deb --extract "$deb" "$root"; done
}

# Fails the compilation, rather than a database later on.
require_libraries() {
  local file missing
  for file in "$@"; do
    if [ ! -e "$file" ]; then
      echo "The blobs hold no ${file#"$root"}. Add the Debian package that has it." >&2
      return 1
    fi
    missing=$(LD_LIBRARY_PATH=$libraries ldd "$file" 2>&1 | grep 'not found' || true)
    if [ -n "$missing" ]; then
      echo "${file#"$root"} needs libraries that neither the stemcell nor the blobs have. Add their packages:" >&2
      echo "$missing" >&2
      return 1
    fi
  done
}

# Puts each program into bin/, behind a script that names its libraries.
expose() {
  local program script
  require_libraries "$@"
  for program in "$@"; do
    script=$BOSH_INSTALL_TARGET/bin/$(basename "$program")
    printf '#!/bin/sh\nexport LD_LIBRARY_PATH=%q\nexec %q "$@"\n' "$libraries" "$program" >"$script"
    chmod 755 "$script"
  done
}
