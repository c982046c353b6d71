// A host as one deployment sees it. The deployment has a Unix user there, and systemd supervises its units.
import { join } from "node:path";
import { CONFIG_IS_CURRENT, HowdahError } from "@howdah/contracts";
import { NODE_FLAGS } from "@howdah/host";
import type { DirectorContext } from "../context.ts";
import { lastErrorIn } from "../daemons.ts";
import {
  ifInReach,
  type JobOptions,
  type Launch,
  type Machine,
  type StopOptions,
  type TaskLaunch,
  type Unit,
} from "../machine.ts";
import { HOST_FOLDER } from "../paths.ts";
import type { HostRef, NodeSpec, RouterSpec } from "../record.ts";
import { isLost } from "./registry.ts";
import { installSoftware, NODE_ON_HOST, softwareFor } from "./software.ts";
import { type Ssh, sshTo } from "./ssh.ts";
import {
  glanceAtHost,
  type HostSnapshot,
  startUnit,
  stopUnits,
  takeSnapshot,
  UNIT_FUNCTIONS,
  type UnitState,
} from "./systemd.ts";
import { limitSettings, renderEnvironment, renderService, UNIT_PATH, unitOf, userOf } from "./unit-files.ts";

const OUTPUT = "output.log";
const JOB_LIMITS = { memory_mb: 512 };
const LOG_LIMIT_BYTES = 16 * 2 ** 20;

/** Makes the user $1. The lock keeps two deployments from changing /etc/passwd at once. */
const ENSURE_USER = `ensure_user() {
  id "$1" >/dev/null 2>&1 || flock /run/howdah-host.lock sh -c 'id "$1" >/dev/null 2>&1 ||
    useradd --system --user-group --no-create-home --home-dir /nonexistent --shell /usr/sbin/nologin "$1"
    sync /etc/passwd /etc/group /etc' sh "$1"
}
`;
/** Some files are in the user's folders, where a link could lead root to another instance's. */
const READ_FILE =
  'if test -f "$1" && ! test -L "$1"; then echo; dd if="$1" iflag=nofollow,nonblock bs=64K status=none; fi';
/** The draft is made where only root can write, so that no link in a user's folder can lead root astray. */
const PUT_FILE = `${ENSURE_USER}
mkdir -p "$ROOT/drafts"; draft=$(mktemp "$ROOT/drafts/XXXXXX"); trap 'rm -f "$draft"' EXIT
cat >"$draft"; test "$(wc -c <"$draft")" -eq "$2"
if test -n "$3"; then ensure_user "$3"; chown "$3:" "$draft"; fi
sync "$draft"; mv -fT "$draft" "$1"; sync "\${1%/*}"`;
const MAKE_PRIVATE = `${ENSURE_USER}
user=$1; shift; ensure_user "$user"
for folder; do install -d -m 700 -o "$user" -g "$user" "$folder"; sync "\${folder%/*}"; done`;
/** A task outlives a connection that is lost, so the next one in its lane ends it first. */
const RUN_TASK = `${UNIT_FUNCTIONS}
scope=$1 user=$2 settings=$3; shift 3
stop_units 0 "$scope"
exec systemd-run --quiet --scope --collect --unit="$scope" --slice="$user.slice" $settings \\
  setpriv --reuid="$user" --regid="$user" --clear-groups --no-new-privs env -i LC_ALL=C PATH=${UNIT_PATH} "$@"`;

export class HostMachine implements Machine {
  readonly host: HostRef;
  readonly root = HOST_FOLDER;
  readonly #context: DirectorContext;
  readonly #deployment: string;

  constructor(context: DirectorContext, host: HostRef, deployment: string) {
    this.#context = context;
    this.host = host;
    this.#deployment = deployment;
  }

  async readFile(path: string): Promise<string | null> {
    const output = await this.#run(READ_FILE, path);
    return output === "" ? null : output.slice(1);
  }

  async listFolder(path: string): Promise<string[] | null> {
    const output = await this.#run('if test -d "$1"; then echo; ls -A "$1"; fi', path);
    return output === "" ? null : output.split("\n").filter(Boolean);
  }

  /** Always durable, since systemd starts from these files after a power cut. */
  async putFile(path: string, content: string, { forUser = false } = {}): Promise<void> {
    const args = [path, String(Buffer.byteLength(content)), forUser ? userOf(this.#deployment) : ""];
    await (await this.#ssh()).run(PUT_FILE, args, { input: content });
  }

  async makePassages(...paths: string[]): Promise<void> {
    const parents = [HOST_FOLDER, join(HOST_FOLDER, "deployments"), join(HOST_FOLDER, "deployments", this.#deployment)];
    await this.#run('install -d -m 711 "$@"; sync "$@"', ...parents, ...paths);
  }

  async makePrivateFolders(...paths: string[]): Promise<void> {
    await this.#run(MAKE_PRIVATE, userOf(this.#deployment), ...paths);
  }

  async remove(path: string): Promise<void> {
    await this.#run('rm -rf "$1"', path);
  }

  async trimLog(path: string): Promise<void> {
    await this.#run(
      'if test -f "$1" && test "$(stat -c %s "$1")" -gt "$2"; then cp "$1" "$1.1"; : >"$1"; fi',
      path,
      String(LOG_LIMIT_BYTES),
    );
  }

  async install(spec: NodeSpec | RouterSpec): Promise<void> {
    await this.#ssh();
    await installSoftware(this.#context, this.host, softwareFor(spec));
  }

  async readUnit(folder: string): Promise<Unit> {
    return this.#unitIn(await takeSnapshot(await this.#ssh()), folder);
  }

  async glanceAtUnit(folder: string): Promise<Unit | null> {
    const glance = async (): Promise<Unit | null> => {
      const snapshot = await glanceAtHost(await this.#ssh());
      return snapshot && this.#unitIn(snapshot, folder);
    };
    return ifInReach(glance());
  }

  async startProgram(
    folder: string,
    { subject, programs, config, limits, firstArgs = [], version }: Launch,
  ): Promise<number> {
    const [ssh, base] = [await this.#ssh(), unitOf(folder)];
    const isRouter = subject.program === "router";
    // A router has a unit for each start, since its predecessor runs on until its last connection ends.
    const name = isRouter ? `${base}.${Date.now()}.${version}` : base;
    if (!isRouter) await stopUnits(ssh, [`${base}.disks.scope`], { gracefully: false });
    const file = renderService({
      kind: isRouter ? "router" : "agent",
      name,
      deployment: this.#deployment,
      folder,
      needs: join(folder, "logs"),
      command: [...commandOf(programs, subject.program), "--config", config],
      limits,
      output: `truncate:${join(folder, OUTPUT)}`,
    });
    const firstStart = renderEnvironment({ [CONFIG_IS_CURRENT]: "1", FIRST_ARGS: firstArgs.join(" ") });
    return startUnit(ssh, name, file, { firstStart, succeeds: isRouter ? `${base}.*.service` : "" });
  }

  async startJob(folder: string, command: string[], { cwd, env, log }: JobOptions): Promise<void> {
    // The properties may hold secrets, and every user can read a unit's file.
    const needs = join(folder, "environment");
    await this.putFile(needs, renderEnvironment(env));
    const name = unitOf(folder);
    const service = { name, deployment: this.#deployment, folder, needs, command, cwd, limits: JOB_LIMITS };
    await startUnit(await this.#ssh(), name, renderService({ ...service, kind: "job", output: `append:${log}` }));
  }

  async signalUnit(folder: string, signal: NodeJS.Signals): Promise<void> {
    await this.#run(
      'systemctl kill --kill-who=main --signal="$2" "$1" 2>/dev/null || true',
      `${unitOf(folder)}.service`,
      signal,
    );
  }

  /** systemd ends all that a unit has started, and the unit's file says how long it may take. */
  async stopUnit(folder: string, { graceMs, scope }: StopOptions): Promise<void> {
    const [ssh, base] = [await this.#ssh(), unitOf(folder)];
    const patterns =
      scope === "older"
        ? unitsIn(await takeSnapshot(ssh), folder)
            .slice(1)
            .map(({ name }) => `${name}.service`)
        : [`${base}.service`, `${base}.[0-9]*.service`];
    if (patterns.length > 0) await stopUnits(ssh, patterns, { gracefully: graceMs > 0 });
  }

  async runTask(folder: string, { programs, input, limits, lane, signal }: TaskLaunch): Promise<string> {
    const settings = limitSettings(limits).map((setting) => `--property=${setting}`);
    const args = [
      `${unitOf(folder)}.${lane}.scope`,
      userOf(this.#deployment),
      settings.join(" "),
      ...commandOf(programs, "agent"),
      "--task",
    ];
    return (await this.#ssh()).run(RUN_TASK, args, { input, signal, timeoutMs: null });
  }

  async #unitIn(snapshot: HostSnapshot, folder: string): Promise<Unit> {
    const units = unitsIn(snapshot, folder);
    const isRunning = Boolean(units[0]?.pid);
    const output = isRunning || !units[0] ? null : await this.readFile(join(folder, OUTPUT));
    return {
      isRunning,
      pids: units.flatMap(({ pid }) => pid || []),
      startupError: lastErrorIn(output),
      version: units[0]?.name.slice(unitOf(folder).length).split(".")[2],
    };
  }

  async #run(script: string, ...args: string[]): Promise<string> {
    return (await this.#ssh()).run(script, args);
  }

  /** Nothing starts on a host that has been given up, even if it answers again. */
  async #ssh(): Promise<Ssh> {
    if (!(await isLost(this.#context, this.host))) return sshTo(this.#context, this.host);
    throw new HowdahError("unavailable", "NodeDown", `The host ${this.host.name} was given up as lost.`, {
      hint: 'Run "howdah move" on the instance, to rebuild its nodes elsewhere.',
    });
  }
}

/** The newest first. */
export function unitsIn({ units }: HostSnapshot, folder: string): UnitState[] {
  const base = unitOf(folder);
  const own = units.filter(({ name }) => name.startsWith(base) && /^(\.\d+\.\w+)?$/.test(name.slice(base.length)));
  return own.sort((a, b) => (a.name < b.name ? 1 : -1));
}

function commandOf(programs: string, name: string): string[] {
  return [NODE_ON_HOST, ...NODE_FLAGS, join(HOST_FOLDER, "programs", programs, `${name}.mjs`)];
}
