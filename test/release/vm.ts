// A folder that commands see as /var/vcap, each in a mount namespace of its own. It needs root.
import { chmod, chown, mkdir, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { identify, signalProcess } from "../../packages/host/src/index.ts";
import { eventually, runToEnd, start } from "../harness/index.ts";
import { processesOf, VCAP } from "./bpm.ts";

const PATH = "/usr/sbin:/usr/bin:/sbin:/bin";
const STOP_TIMEOUT_MS = 15_000;

export const canMount =
  process.getuid?.() === 0 &&
  (await runToEnd("unshare", ["--mount", "--pid", "--fork", "--mount-proc", "true"]).catch(() => null))?.code === 0;

/** Arguments: the VM's folder, the folder of its files in /etc, then pairs of a path and its options, `--`, a command. */
const ENTER = `set -e
vm=$1 etc=$2; shift 2
for file in passwd hosts group; do mount -n --bind "$etc/$file" /etc/$file; done
mount -n -t tmpfs -o mode=755 none /var
while [ "$1" != -- ]; do
  mkdir -p "/var/vcap/$1"; mount -n --bind -o "$2" "$vm/$1" "/var/vcap/$1"; shift 2
done
shift; exec "$@"`;

export class Vm {
  #running = [];
  jobs = [];

  /** `inside` goes before each command, and `hosts` are lines for /etc/hosts. */
  constructor(folder, releases, { inside = [], hosts = [] } = {}) {
    Object.assign(this, { folder, releases, inside, hosts, hasDisk: true });
  }

  get isRunning() {
    return this.#running.length > 0 && this.#running.every(({ child }) => child.exitCode === null && !child.signalCode);
  }

  /** Replaces the jobs and packages, with the owners and modes that the BOSH agent gives them. */
  async install(jobs) {
    for (const part of ["jobs", "packages"]) await rm(join(this.folder, part), { recursive: true, force: true });
    for (const part of ["packages", "data", "store", "sys/log", "sys/run", "etc"]) {
      await mkdir(join(this.folder, part), { recursive: true });
    }
    const etc = {
      passwd: `root:x:0:0::/root:/bin/sh\nvcap:x:${VCAP}:${VCAP}::/home/vcap:/bin/sh\n`,
      group: `root:x:0:\nvcap:x:${VCAP}:\n`,
      hosts: `${["127.0.0.1 localhost", ...this.hosts].join("\n")}\n`,
    };
    for (const [name, content] of Object.entries(etc)) await writeFile(join(this.folder, "etc", name), content);
    for (const { name, files } of jobs) {
      for (const [file, content] of Object.entries(files)) {
        const path = join(this.folder, "jobs", name, file);
        await mkdir(dirname(path), { recursive: true });
        await writeFile(path, content);
        await chmod(path, file.startsWith("bin/") ? 0o750 : 0o640);
        await chown(path, 0, VCAP);
      }
    }
    for (const name of new Set(jobs.flatMap(({ packages }) => packages))) {
      await symlink(await this.releases.compile(name), join(this.folder, "packages", name));
    }
    this.jobs = jobs;
  }

  /** Runs one of a job's scripts as root. */
  script(job, path, { args = [], env = {} } = {}) {
    const mounts = [[".", "rw"], ...(this.hasDisk ? [["store", "rw"]] : [])];
    const command = ["env", "-i", `PATH=${PATH}`, ...Object.entries(env).map((pair) => pair.join("="))];
    return this.#enter([], mounts, [...command, `/var/vcap/jobs/${job}/bin/${path}`, ...args]).ended;
  }

  /** Runs the hook of every job that has it, and gives what they printed. */
  async hook(name, options = {}) {
    const jobs = this.jobs.filter(({ files }) => `bin/${name}` in files);
    const results = await Promise.all(jobs.map((job) => this.script(job.name, name, options)));
    const failed = results.find(({ code }) => code !== 0);
    if (failed) throw new Error(`${name} failed: ${failed.stderr}${this.output}`);
    return results;
  }

  get output() {
    return this.#running.map(({ output }) => output.stdout + output.stderr).join("");
  }

  async start() {
    this.#running = [];
    for (const { folders, mounts, command } of this.jobs.flatMap(processesOf)) {
      for (const folder of folders.map((path) => join(this.folder, path))) {
        await mkdir(folder, { recursive: true });
        await chown(folder, VCAP, VCAP);
        await chmod(folder, 0o700);
      }
      this.#running.push(this.#enter(["--ipc", "--pid", "--kill-child", "--mount-proc"], mounts, command));
    }
  }

  /** Of the agent's child whose arguments have that text, as this machine counts pids. */
  async pidOf(text) {
    const childrenOf = async (pid) =>
      (await readFile(`/proc/${pid}/task/${pid}/children`, "utf8")).split(" ").filter(Boolean).map(Number);
    const [agent] = await childrenOf(this.#running[0].child.pid);
    for (const pid of await childrenOf(agent)) {
      if ((await readFile(`/proc/${pid}/cmdline`, "utf8").catch(() => "")).includes(text)) return pid;
    }
  }

  /** As bpm does, it kills a process that does not end in time. Gives the exit codes. */
  async stop() {
    const timer = setTimeout(() => void this.kill(), STOP_TIMEOUT_MS);
    return this.#end("SIGTERM").finally(() => clearTimeout(timer));
  }

  kill() {
    return this.#end("SIGKILL");
  }

  /** All but the persistent disk is lost. */
  async recreate() {
    for (const part of ["data", "sys"]) await rm(join(this.folder, part), { recursive: true, force: true });
  }

  #end(signal) {
    return Promise.all(
      this.#running.map(async ({ child, ended }) => {
        await eventually("a container's first process", async () => {
          if (child.exitCode !== null || child.signalCode) return true;
          const children = await readFile(`/proc/${child.pid}/task/${child.pid}/children`, "utf8").catch(() => "");
          const first = children ? identify(Number.parseInt(children, 10)) : null;
          if (first) signalProcess(first, signal);
          return first;
        });
        return (await ended).code;
      }),
    );
  }

  #enter(namespaces, mounts, command) {
    const enter = ["sh", "-c", ENTER, "enter", this.folder, join(this.folder, "etc"), ...mounts.flat(), "--"];
    const unshare = ["setpriv", "--pdeathsig=SIGKILL", "unshare", "--mount", ...namespaces];
    const [program, ...args] = [...this.inside, ...unshare, ...enter, ...command];
    return start(program, args, { cwd: "/", env: { PATH } });
  }
}
