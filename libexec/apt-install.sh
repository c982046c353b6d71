#!/bin/sh
# Installs Debian packages as root, for their programs alone. Left to themselves they would start system services and
# a PostgreSQL cluster on port 5432, which Howdah has no use for.
set -eu
export DEBIAN_FRONTEND=noninteractive

temporary_files=
trap 'rm -f $temporary_files' EXIT
trap 'exit 1' HUP INT TERM

# Writes a file that lasts as long as this script, unless the machine has its own.
write_temporarily() {
  if [ -e "$1" ] || [ -L "$1" ]; then return; fi
  temporary_files="$temporary_files $1"
  mkdir -p "$(dirname "$1")"
  printf '%b\n' "$2" >"$1"
  chmod "$3" "$1"
}

services=
for package in "$@"; do
  case $package in
  postgresql | postgresql-[0-9]*) write_temporarily /etc/postgresql-common/createcluster.d/howdah-setup.conf "create_main_cluster = false" 644 ;;
  etcd-server) services="$services etcd" ;;
  patroni | haproxy | pgbouncer | redis-server) services="$services $package" ;;
  esac
done
# Packages ask this program whether they may start a service, and 101 means no.
if [ -n "$services" ]; then write_temporarily /usr/sbin/policy-rc.d '#!/bin/sh\nexit 101' 755; fi

# One unreachable source must not stop an installation that the others can serve.
apt-get update -qq || true
apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=120 "$@"

# Nor should they start at the next boot.
if command -v systemctl >/dev/null; then
  for service in $services; do systemctl disable --quiet "$service"; done
fi
