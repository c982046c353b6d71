# An apt of its own for another Debian suite, for scripts to source. It needs no root, and touches neither the system's
# packages nor apt's own state. apt checks the suite's index against Debian's keys, and each download against that index.

KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

fail() { echo "$1" >&2 && exit 1; }

# Prints the addresses at which the machine's sources serve its own suite, with the suffix $1.
own_mirrors() {
  own_suite=$(. /etc/os-release && echo "${VERSION_CODENAME:-}")
  apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $own_suite$1" "Component: main" | awk '!seen[$0]++'
}

# Adds the suite $1 from the first mirror among the other arguments that serves it with Debian's signature.
add_source() {
  name=$1
  shift
  for mirror; do
    echo "deb [signed-by=$KEYRING] $mirror $name main" >"sources/$name.list"
    if apt-get -c apt.conf -qq --error-on=any update >>update.log 2>&1; then return; fi
  done
  rm -f "sources/$name.list"
  return 1
}

# Makes the current folder the home of an apt for the suite $1, which `apt-get -c apt.conf` then uses.
open_suite() {
  [ -r "$KEYRING" ] || fail "Debian's keys are missing. Install the package debian-archive-keyring."
  mkdir -p state/lists/partial cache/archives/partial sources none
  touch state/status update.log
  cat >apt.conf <<CONF
Dir::State "$PWD/state";
Dir::State::status "$PWD/state/status";
Dir::Cache "$PWD/cache";
Dir::Etc::SourceList "$PWD/none/sources.list";
Dir::Etc::SourceParts "$PWD/sources";
Dir::Etc::Preferences "$PWD/none/preferences";
Dir::Etc::PreferencesParts "$PWD/none";
Acquire::Languages "none";
Acquire::AllowInsecureRepositories "false";
APT::Get::AllowUnauthenticated "false";
APT::Default-Release "";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
CONF
  # Under root, apt downloads as a user of its own, who has to pass through.
  chmod 755 .
  [ "$(id -u)" != 0 ] || chown _apt cache/archives/partial
  add_source "$1" $(own_mirrors "") ||
    fail "No Debian mirror among apt's sources serves $1 with Debian's signature. $(grep '^[EW]:' update.log | head -n 2)"
  add_source "$1-security" $(own_mirrors -security) ||
    echo "No mirror serves $1-security, so the packages lack the fixes since the last update of $1." >&2
}

# Prints the names of these packages, of the libraries that they need, and of patchelf.
with_libraries() {
  named=$(echo "$* patchelf" | sed 's/postgresql-/&(client-)?/; s/ /|/g')
  apt-get -c apt.conf --simulate --no-install-recommends install "$@" patchelf >plan.log
  awk '$1 == "Inst" { print $2 }' plan.log | grep -E "^(z?lib|($named)\$)" | grep -v perl
}
