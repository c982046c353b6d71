#!/bin/sh
# Installs Debian packages as root. Debian's postgresql would create and start a cluster on port 5432, which Howdah
# has no use for, so that is turned off for the length of this installation.
set -eu
export DEBIAN_FRONTEND=noninteractive

case " $* " in
*" postgresql "*)
  settings=/etc/postgresql-common/createcluster.d
  mkdir -p "$settings"
  trap 'rm -f "$settings/howdah-setup.conf"' EXIT
  trap 'exit 1' HUP INT TERM
  echo "create_main_cluster = false" >"$settings/howdah-setup.conf"
  ;;
esac

# One unreachable source must not stop an installation that the others can serve.
apt-get update -qq || true
apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=120 "$@"
