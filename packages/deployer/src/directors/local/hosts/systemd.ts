// Starts, stops and reads the units on a host. A unit that has a file is enabled, and one that is stopped has none, so
// after a reboot the host runs what it ran before.
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { parseAssignments } from "./facts.ts";
import type { Ssh } from "./ssh.ts";
import { FIRST_START_FOLDER } from "./unit-files.ts";

/** Shell functions for the scripts that change units. `stop_units` takes 0 or 1 for "gracefully", and then patterns. */
export const UNIT_FUNCTIONS = `UNITS=/etc/systemd/system; WANTED=$UNITS/multi-user.target.wants
loaded() { systemctl list-units --all --plain --no-legend "$@" | awk '{ print $1 }'; }
forget_units() { for pattern; do rm -f "$WANTED"/$pattern "$UNITS"/$pattern; done; sync "$UNITS" "$WANTED"; }
stop_units() {
  gracefully=$1; shift
  names=$(loaded "$@")
  for pattern; do rm -f "$WANTED"/$pattern; done
  if test -n "$names"; then
    if test "$gracefully" = 0; then
      systemctl kill --signal=STOP $names 2>/dev/null || true
      systemctl kill --signal=KILL $names 2>/dev/null || true
    fi
    systemctl stop $names 2>/dev/null || true
    systemctl reset-failed $names 2>/dev/null || true
    for name in $names; do
      case $(systemctl show --property=ActiveState --value "$name") in inactive | failed) ;; *) echo "$name does not stop." >&2; exit 1 ;; esac
    done
  fi
  forget_units "$@"
}
`;

/** $1 is the unit, $2 its file, and $3 a pattern of those that it succeeds. They run on, but are never restarted. */
const START = `${UNIT_FUNCTIONS}
mkdir -p "$WANTED" ${FIRST_START_FOLDER}
first=${FIRST_START_FOLDER}/\${1%.service}
trap 'rm -f "$first"' EXIT
cat >"$first"
printf %s "$2" >"$UNITS/.$1.part"; chmod 644 "$UNITS/.$1.part"; sync "$UNITS/.$1.part"
mv "$UNITS/.$1.part" "$UNITS/$1"; ln -sfn "../$1" "$WANTED/$1"
if test -n "$3"; then
  for file in "$UNITS"/$3; do test "\${file##*/}" = "$1" || forget_units "\${file##*/}"; done
fi
sync "$UNITS" "$WANTED"
systemctl daemon-reload
systemctl restart "$1"
systemctl show --property=MainPID --value "$1"`;

/** Without D-Bus, only root can ask systemd. */
const SURVEY = `echo "Boot=$(cat /proc/sys/kernel/random/boot_id)"
echo "Packages=$(stat -L -c %y /var/lib/dpkg/status /etc/os-release | xargs)"
echo
set -- systemctl show --property=Id,MainPID,NRestarts 'howdah-*.service'
"$@" 2>/dev/null || sudo -n "$@"`;

const GLANCE_AGE_MS = 300;
const GLANCE_WAIT_MS = 400;
const SURVEY_TIMEOUT_MS = 20_000;

const unitState = z
  .object({ Id: z.string(), MainPID: z.coerce.number(), NRestarts: z.coerce.number() })
  .transform(({ Id, MainPID, NRestarts }) => ({
    name: Id.replace(/\.service$/, ""),
    pid: MainPID,
    restarts: NRestarts,
  }));
export type UnitState = z.infer<typeof unitState>;

/** All of Howdah's units on a host, in one call. */
export interface HostSnapshot {
  /** Changes with each reboot. */
  boot: string;
  /** Changes whenever a package does. */
  packages: string;
  /** `pid` is 0 while one waits for its restart. */
  units: UnitState[];
}

const recent = new WeakMap<Ssh, { snapshot: Promise<HostSnapshot>; askedAtMs: number; endedAtMs: number | null }>();

export async function takeSnapshot(ssh: Ssh, { once = false } = {}): Promise<HostSnapshot> {
  const output = await ssh.run(SURVEY, [], { unprivileged: true, once, timeoutMs: SURVEY_TIMEOUT_MS });
  const [head, ...units] = output.split("\n\n").map(parseAssignments);
  return {
    boot: head?.Boot ?? "",
    packages: head?.Packages ?? "",
    units: units.flatMap((unit) => unitState.safeParse(unit).data ?? []),
  };
}

/** However many deployments are asked about, a host gets one call at a time. One that is slow gives null. */
export function glanceAtHost(ssh: Ssh): Promise<HostSnapshot | null> {
  let latest = recent.get(ssh);
  if (!latest || performance.now() - (latest.endedAtMs ?? Infinity) > GLANCE_AGE_MS) {
    const entry = {
      snapshot: takeSnapshot(ssh, { once: true }),
      askedAtMs: performance.now(),
      endedAtMs: null as number | null,
    };
    void entry.snapshot
      .catch(() => {})
      .then(() => {
        entry.endedAtMs = performance.now();
      });
    recent.set(ssh, entry);
    latest = entry;
  }
  const waitMs = ssh.problem ? 0 : Math.max(latest.askedAtMs + GLANCE_WAIT_MS - performance.now(), 0);
  return Promise.race([latest.snapshot.catch(() => null), sleep(waitMs, null, { ref: false })]);
}

/** `firstStart` is the content of an environment file. Gives the pid. */
export async function startUnit(
  ssh: Ssh,
  name: string,
  file: string,
  { firstStart = "", succeeds = "" } = {},
): Promise<number> {
  const started = ssh.run(START, [`${name}.service`, file, succeeds], { input: firstStart });
  return Number(await started.finally(() => recent.delete(ssh)));
}

/** Takes patterns of names with their suffix. Units that are not there are no error. */
export async function stopUnits(ssh: Ssh, patterns: string[], { gracefully }: { gracefully: boolean }): Promise<void> {
  await ssh
    .run(`${UNIT_FUNCTIONS} stop_units "$@"`, [gracefully ? "1" : "0", ...patterns])
    .finally(() => recent.delete(ssh));
}
