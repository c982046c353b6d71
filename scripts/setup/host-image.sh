#!/bin/sh
# Makes the root file systems of the machines that the tests boot as hosts. `blank` is a minimal Debian with systemd and
# sshd. `prepared` also has what Howdah would install. Neither can reach a mirror, so `packages` is a small one of their own.
# Usage, as root: host-image.sh FOLDER
set -eu
umask 022
folder=$1
export DEBIAN_FRONTEND=noninteractive
wanted="postgresql pgbackrest bubblewrap pgbouncer haproxy keepalived"

suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
apt-get update -qq || true
mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $suite" "Component: main" | head -n 1)
[ -n "$mirror" ] || { echo "No source of apt serves $suite." >&2 && exit 1; }

mkdir -p "$(dirname "$folder")"
work=$(mktemp -d "$folder.part-XXXXXX")
trap 'rm -rf --one-file-system "$work"' EXIT
trap 'exit 1' HUP INT TERM
chmod 755 "$work"
cd "$work"

# In a mount namespace of its own, so that an interruption leaves nothing mounted.
unshare --mount debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,openssh-server,sudo,iproute2,procps \
  "$suite" blank "$mirror" >debootstrap.log 2>&1 || { tail debootstrap.log >&2 && exit 1; }
rm -f blank/var/cache/apt/archives/*.deb blank/etc/ssh/ssh_host_* blank/etc/resolv.conf
: >blank/etc/machine-id
echo "deb [trusted=yes] file:/srv/packages ./" >blank/etc/apt/sources.list
for timer in apt-daily apt-daily-upgrade dpkg-db-backup e2scrub_all fstrim; do
  ln -s /dev/null "blank/etc/systemd/system/$timer.timer"
done

mkdir -p packages/partial blank/srv/packages
apt-get install -y -qq --download-only --no-install-recommends -o APT::Sandbox::User=root -o Dir::Cache::pkgcache= \
  -o "Dir::State::status=$work/blank/var/lib/dpkg/status" -o "Dir::Cache::archives=$work/packages" $wanted >/dev/null
for file in packages/*.deb; do
  dpkg-deb --field "$file"
  printf 'Filename: ./%s\nSize: %s\nSHA256: %s\n\n' "${file#*/}" "$(wc -c <"$file")" "$(sha256sum <"$file" | cut -d ' ' -f 1)"
done >packages/Packages

cp -a blank prepared
mkdir -p prepared/etc/postgresql-common/createcluster.d
echo "create_main_cluster = false" >prepared/etc/postgresql-common/createcluster.d/tests.conf
unshare --mount sh -ec "
  mount --bind packages prepared/srv/packages; mount -t proc proc prepared/proc
  printf '#!/bin/sh\nexit 101\n' >prepared/usr/sbin/policy-rc.d; chmod 755 prepared/usr/sbin/policy-rc.d
  chroot prepared sh -ec 'apt-get update -qq; apt-get install -y -qq --no-install-recommends -o Dpkg::Options::=--force-unsafe-io $wanted
    systemctl disable postgresql pgbouncer haproxy keepalived; rm /usr/sbin/policy-rc.d'
" >install.log 2>&1 || { tail install.log >&2 && exit 1; }

# The folder appears whole or not at all. Another setup may have been quicker.
mv -T "$work" "$folder" 2>/dev/null || [ -d "$folder/prepared" ]
