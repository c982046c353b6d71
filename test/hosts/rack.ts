// Machines with real systemd and real sshd: containers on overlays of one Debian root, each with a network namespace and a
// cgroup of its own. Their bridge has a namespace too, which only one cable joins to the tests. It needs root.
import { spawn } from "node:child_process";
import { randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, readdir, readFile, rm, rmdir, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isListening, signalGroup, spawnBound } from "../../packages/host/src/index.ts";
import { cacheFolder } from "../../scripts/setup/cache.mjs";
import { hostImage } from "../../scripts/setup/host-image.mjs";
import { eventually, runToEnd } from "../harness/index.ts";

export const canBootHosts = process.getuid?.() === 0;

const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
/** With cgroup v1, systemd keeps track of processes in these two. With v2 there is one tree. */
const CGROUP_TREES = existsSync("/sys/fs/cgroup/cgroup.controllers")
  ? ["/sys/fs/cgroup"]
  : ["/sys/fs/cgroup/systemd", "/sys/fs/cgroup/unified"].filter(existsSync);
/** systemd-nspawn exits with this when the machine asks to be rebooted. */
const REBOOT = 133;

/** $1 is the machine's folder, $2 its image and $3 its cgroups. The overlay is mounted where only the machine sees it. */
const BOOT = `folder=$1 image=$2; for cgroup in $3; do echo $$ >"$cgroup/cgroup.procs"; done; shift 3
mount -t overlay overlay -o "lowerdir=$image,upperdir=$folder/upper,workdir=$folder/work" "$folder/root"
mkdir -p /run/systemd/nspawn; mount -t tmpfs tmpfs /run/systemd/nspawn
exec systemd-nspawn --quiet --boot --register=no --keep-unit --console=passive --resolv-conf=off --link-journal=no \\
  --capability=CAP_NET_ADMIN --directory "$folder/root" "$@"`;

export class Rack {
  name = `hr${randomBytes(3).toString("hex")}`;
  machines = [];

  #delayLines = [];

  /** A `blank` image has only systemd and sshd. `delayMs` is added to each machine's cable, in each direction. */
  static async create({ image = "prepared", delayMs = 0 } = {}) {
    if (!existsSync(hostImage)) throw new Error('The hosts have no image. Run "node scripts/setup.mjs --for-tests".');
    const routes = await run("ip", "route", "show", "table", "all");
    // From the range that is set aside for testing networks.
    const free = Array.from({ length: 250 }, (_, index) => `198.19.${index}`).filter(
      (each) => !routes.includes(`${each}.`),
    );
    const folder = await mkdtemp(join(tmpdir(), "howdah-rack-"));
    const rack = Object.assign(new Rack(), {
      subnet: free[randomInt(free.length)],
      folder,
      delayMs,
      image: join(hostImage, image),
    });
    await rack.#wire().catch(async (error) => {
      await rack.dispose();
      throw error;
    });
    return rack;
  }

  /** Of the tests' own machine, where the control plane runs. */
  get address() {
    return `${this.subnet}.1`;
  }

  get spareAddress() {
    return `${this.subnet}.200`;
  }

  /** The private key that every machine lets in, as root or as `admin`, who may use sudo. */
  get identity() {
    return join(this.folder, "identity");
  }

  async boot(...names) {
    const added = names.map((name, offset) => new Machine(this, name, this.machines.length + offset));
    this.machines.push(...added);
    for (const { index } of this.delayMs > 0 ? added : []) await this.#addDelayLine(index);
    const outcomes = await Promise.allSettled(added.map((machine) => machine.reinstall()));
    for (const { reason } of outcomes) if (reason) throw reason;
    return added;
  }

  inSwitch(...command) {
    return run("ip", "netns", "exec", this.name, ...command);
  }

  async dispose() {
    await Promise.all(this.machines.map((machine) => machine.powerOff()));
    for (const child of this.#delayLines) signalGroup(child, "SIGKILL");
    await run("ip", "link", "delete", this.name).catch(() => {});
    await run("ip", "netns", "delete", this.name).catch(() => {});
    await rm(this.folder, { recursive: true, force: true });
  }

  /** Not every kernel has netem, so VDE's wirefilter holds the frames, between two TAP devices. Their queues are long, so that it loses none. */
  async #addDelayLine(index) {
    const [near, far] = [`near${index}`, `far${index}`];
    await this.inSwitch(
      "sh",
      "-ec",
      `ip link add socket${index} up type bridge
      ip tuntap add ${near} mode tap; ip link set ${near} master socket${index} txqueuelen 20000 up
      ip tuntap add ${far} mode tap; ip link set ${far} master switch txqueuelen 20000 up`,
    );
    const line = [
      "dpipe",
      "vde_plug",
      `tap://${near}`,
      "=",
      "wirefilter",
      "-d",
      String(this.delayMs),
      "=",
      "vde_plug",
      `tap://${far}`,
    ];
    // dpipe makes a process group of its own, so only a pid namespace ends all of the line.
    this.#delayLines.push(
      spawnBound("ip", ["netns", "exec", this.name, "unshare", "--pid", "--kill-child", ...line], {
        env: { PATH },
        stdio: "ignore",
        deathSignal: "SIGKILL",
      }),
    );
  }

  async #wire() {
    await run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", this.identity);
    await run("ip", "netns", "add", this.name);
    await run("ip", "link", "add", this.name, "type", "veth", "peer", "name", "uplink", "netns", this.name);
    await run("ip", "address", "add", `${this.address}/24`, "dev", this.name);
    await run("ip", "link", "set", this.name, "up");
    await this.inSwitch("sh", "-ec", "ip link add switch up type bridge; ip link set uplink master switch up");
  }
}

class Machine {
  #power = null;

  constructor(rack, name, index) {
    const namespace = `${rack.name}-${index}`;
    Object.assign(this, {
      rack,
      name,
      index,
      namespace,
      address: `${rack.subnet}.${10 + index}`,
      folder: join(rack.folder, `${index}`),
    });
  }

  get isOn() {
    return this.#power !== null;
  }

  /** An empty disk and a new SSH key. */
  async reinstall() {
    await this.powerOff();
    await rm(this.folder, { recursive: true, force: true });
    for (const part of ["work", "root", "upper/etc/ssh", "upper/etc/sudoers.d"])
      await mkdir(join(this.folder, part), { recursive: true });
    const etc = join(this.folder, "upper/etc");
    await run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", join(etc, "ssh/ssh_host_ed25519_key"));
    this.fingerprint = (await run("ssh-keygen", "-lf", join(etc, "ssh/ssh_host_ed25519_key.pub"))).split(" ")[1];
    await writeFile(join(etc, "ssh/authorized_keys"), await readFile(`${this.rack.identity}.pub`));
    await writeFile(join(etc, "ssh/sshd_config"), "AuthorizedKeysFile /etc/ssh/authorized_keys\nUsePAM yes\n");
    await writeFile(join(etc, "sudoers.d/admin"), "admin ALL=(root) NOPASSWD: ALL\n", { mode: 0o440 });
    await writeFile(join(etc, "hosts"), `127.0.0.1 localhost ${this.name}\n`);
    await writeFile(join(etc, "machine-id"), `${randomBytes(16).toString("hex")}\n`);
    await this.powerOn();
    await this.sh("useradd --create-home admin; useradd --create-home guest");
  }

  async powerOn() {
    if (this.isOn) return;
    const { rack, namespace, index } = this;
    await run("ip", "netns", "add", namespace);
    const mac = `02:00:00:00:00:${(10 + index).toString(16).padStart(2, "0")}`;
    await rack.inSwitch(
      "sh",
      "-ec",
      `ip link add port${index} type veth peer name eth0 address ${mac} netns ${namespace}
      ip link set port${index} master ${rack.delayMs > 0 ? `socket${index}` : "switch"} up`,
    );
    await this.#inNetwork(
      "sh",
      "-ec",
      `ip link set lo up; ip address add ${this.address}/24 dev eth0; ip link set eth0 up`,
    );
    const cgroups = this.#cgroups();
    for (const cgroup of cgroups) await mkdir(cgroup, { recursive: true });
    const binds = [`--bind-ro=${cacheFolder}`, `--bind-ro=${hostImage}/packages:/srv/packages`];
    const options = [
      `--machine=${namespace}`,
      `--hostname=${this.name}`,
      `--network-namespace-path=/run/netns/${namespace}`,
      ...binds,
    ];
    const script = ["sh", "-ec", BOOT, "sh", this.folder, rack.image, cgroups.join(" "), ...options];
    const child = spawn("setpriv", ["--pdeathsig=TERM", "unshare", "--mount", ...script], {
      env: { PATH },
      stdio: ["ignore", "ignore", "pipe"],
    });
    let complaint = "";
    child.stderr.on("data", (text) => {
      complaint += text;
    });
    this.#power = { child, ended: once(child, "exit") };
    await eventually(`${this.name} to boot`, async () => {
      if (child.exitCode !== null) throw new Error(`${this.name} does not boot: ${complaint}`);
      return this.#inNetwork("ss", "-Hltn", "sport = :22").then(
        (listener) => listener !== "" && isListening(this.address, 22),
      );
    });
  }

  /** The cable goes first, so that no peer hears a connection close. Unlike a real power cut, it loses no cached write. */
  async powerOff() {
    await this.rack.inSwitch("ip", "link", "delete", `port${this.index}`).catch(() => {});
    for (const cgroup of this.#cgroups()) await removeCgroup(cgroup);
    await this.#power?.ended;
    await run("ip", "netns", "delete", this.namespace).catch(() => {});
    this.#power = null;
  }

  /** While it is off: empties the folder that a volume for Howdah would be mounted at. */
  wipeVolume() {
    return rm(join(this.folder, "upper/var/lib/howdah-host"), { recursive: true, force: true });
  }

  /** In good order, as after patching. */
  async reboot() {
    await this.sh("systemctl reboot").catch(() => {});
    const [code] = await this.#power.ended;
    await this.powerOff();
    if (code !== REBOOT) throw new Error(`${this.name} has ended with ${code} instead of rebooting.`);
    await this.powerOn();
  }

  /** Runs a script on it as root, past its sshd and its network. */
  async sh(script, ...args) {
    const { pid } = this.#power.child;
    const init = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim();
    const environment = ["env", "-i", "PATH=/usr/local/bin:/usr/sbin:/usr/bin"];
    return (await run("nsenter", "--target", init, "--all", ...environment, "sh", "-ec", script, "sh", ...args)).trim();
  }

  /** Drops what comes in and matches one of these nftables expressions, in place of the last call's. */
  async drop(...matches) {
    const rules = matches.map((match) => `${match} drop;`).join(" ");
    await this.#inNetwork(
      "nft",
      `flush ruleset; table inet faults { chain input { type filter hook input priority 0; ${rules} }; }`,
    );
  }

  #inNetwork(...command) {
    return run("ip", "netns", "exec", this.namespace, ...command);
  }

  #cgroups() {
    return CGROUP_TREES.map((tree) => join(tree, this.namespace));
  }
}

/** Kills what runs in it and below it. */
async function removeCgroup(cgroup) {
  await eventually(`${cgroup} to be empty`, async () => {
    if (!existsSync(cgroup)) return true;
    const entries = await readdir(cgroup, { recursive: true, withFileTypes: true }).catch(() => []);
    const below = entries.filter((entry) => entry.isDirectory()).map((entry) => join(entry.parentPath, entry.name));
    const folders = [cgroup, ...below.sort()];
    for (const folder of folders) {
      const pids = (await readFile(join(folder, "cgroup.procs"), "utf8").catch(() => "")).split("\n").filter(Boolean);
      for (const pid of pids) {
        try {
          process.kill(Number(pid), "SIGKILL");
        } catch {
          // It has ended with its init.
        }
      }
    }
    for (const folder of folders.reverse()) await rmdir(folder).catch(() => {});
    return !existsSync(cgroup);
  });
}

async function run(program, ...args) {
  const { code, stdout, stderr } = await runToEnd(program, args, { env: { PATH } });
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout;
}
