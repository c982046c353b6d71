// Brings a host what nodes and routers run. Node.js, Howdah's programs and releases are copies of the control plane's.
// PostgreSQL is a copy too, so that no package update changes it under a node. So is what has been unpacked,
// with its libraries. The rest comes from apt.

import { realpathSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, dirname, join, relative } from "node:path";
import { Readable } from "node:stream";
import { describeError, errorCode, HowdahError } from "@howdah/contracts";
import { askVersion, streamProgram, unpackedFolder, unpackedPackageOf } from "@howdah/host";
import { allEnded } from "../../../procedures/run.ts";
import { type DirectorContext, withLock } from "../context.ts";
import { HOST_FOLDER, postgresOnHost, releaseFolder } from "../paths.ts";
import type { HostRef, NodeSpec, RouterSpec } from "../record.ts";
import { findOnPath } from "./sandbox.ts";
import { type Ssh, sshTo } from "./ssh.ts";
import { UNIT_PATH } from "./unit-files.ts";

export const NODE_ON_HOST = join(HOST_FOLDER, "node", process.version, basename(realpathSync(process.execPath)));

export interface Software {
  programs?: string;
  releases?: string[];
  postgres?: NodeSpec["postgres"] | null;
  /** Debian packages, each of which has a program of its own name. */
  packages?: string[];
  /** The control plane's version of it. Its libraries come with the package. */
  ourPgBackRest?: boolean;
}

interface Part {
  /** A shell condition. */
  isPresent: string;
  title: string;
  install(ssh: Ssh): Promise<void>;
}

const INSTALL_TIMEOUT_MS = 900_000;

/** $1 is the folder to make from the archive on standard input. It appears whole, or not at all. */
const UNPACK = `install -d -m 711 "$ROOT"; install -d -m 755 "\${1%/*}"
rm -rf "$1.part"; mkdir "$1.part"
tar -xf - -C "$1.part" --no-same-owner
chmod -R u=rwX,go=rX "$1.part"; sync -f "$1.part"
if test -d "$1"; then cp -an "$1.part/." "$1"; rm -rf "$1.part"; else mv -T "$1.part" "$1"; fi
sync -f "$1"`;

/** Packages would start servers of their own, and a PostgreSQL cluster. One that the host has already is left as it is. */
const APT_INSTALL = `export DEBIAN_FRONTEND=noninteractive; umask 022
names= services=
for name; do command -v "$name" >/dev/null || names="$names $name" services="$services $name.service"; done
test -n "$names" || exit 0
no_cluster=/etc/postgresql-common/createcluster.d/howdah.conf
trap 'rm -f $no_cluster; systemctl unmask --runtime --quiet $services' EXIT
mkdir -p "\${no_cluster%/*}"; echo "create_main_cluster = false" >$no_cluster
systemctl mask --runtime --quiet $services
apt-get update -qq >/dev/null 2>&1 || true
apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=120 $names >/dev/null
systemctl unmask --runtime --quiet $services
for service in $services; do systemctl disable --quiet "$service" 2>/dev/null || true; done
sync`;

/** $1 is the major, $2 the version and $3 the folder. Prints "copied" if the host's own package has that version. */
const COPY_OWN_POSTGRES = `"/usr/lib/postgresql/$1/bin/postgres" -V 2>/dev/null | grep -qF ") $2 " || exit 0
install -d -m 711 "$ROOT"; install -d -m 755 "$3"; umask 022
cp -aun --parents "/usr/lib/postgresql/$1" "/usr/share/postgresql/$1" "$3"
echo copied`;

/** $1 is our copy, and $2 its version. Prints "chosen" if that or the host's own has it. */
const CHOOSE_PGBACKREST = `for program in "$1" "$(command -v pgbackrest)"; do
  test "$("$program" version 2>/dev/null)" = "$2" || continue
  install -d -m 755 "$ROOT/bin"; ln -sfn "$program" "$ROOT/bin/pgbackrest"; echo chosen; break
done`;

/** $1 is the folder for an unpacked package that has arrived beside it. */
const RELOCATE = 'sh "$1.sent/relocate.sh" "$1"; sync -f "$1.sent"; mv -T "$1.sent" "$1"; sync -f "$1"';

/** $1 is the folder. Prints "none" if the host has no time zones. */
const MAKE_POSTGRES_FOLDER = `install -d -m 711 "$ROOT"; install -d -m 755 "\${1%/*}" "$1"
test -d /usr/share/zoneinfo/Europe || echo none`;

/** $1 is the bin folder. Prints why its programs do not run. */
const TRY_POSTGRES =
  'for program in postgres pg_basebackup psql; do "$1/$program" -V 2>&1 >/dev/null | head -n 1; done';

export function softwareFor(spec: NodeSpec | RouterSpec): Software {
  const { programs } = spec.machine;
  if (!("postgres" in spec)) {
    const { haproxy, pgbouncer } = spec.proxies ?? {};
    return { programs, packages: [...(haproxy ? ["haproxy"] : []), ...(pgbouncer ? ["pgbouncer"] : [])] };
  }
  const packages = spec.properties.postgresql.backup ? ["pgbackrest"] : [];
  return { programs, releases: spec.jobs.map(({ release }) => release), postgres: spec.postgres, packages };
}

/** It asks the host each time, since a disk may have been wiped. */
export async function installSoftware(
  context: DirectorContext,
  host: Pick<HostRef, "id" | "name">,
  software: Software,
  progress: (step: string) => void = () => {},
): Promise<void> {
  const ssh = sshTo(context, host);
  const parts = await partsOf(context, host, software);
  const findMissing = async (): Promise<Part[]> => {
    const script = parts.map(({ isPresent }, index) => `{ ${isPresent}; } >/dev/null 2>&1 || echo ${index}`).join("\n");
    return (await ssh.run(script)).split("\n").flatMap((index) => (index && parts[Number(index)]) || []);
  };
  if ((await findMissing()).length === 0) return;
  await withLock(context, `software.${host.id}`, async () => {
    const missing = await findMissing();
    if (missing.length > 0) progress(`Installing ${missing.map(({ title }) => title).join(", ")} on ${host.name}`);
    // Node.js is bound by the network and apt by the host, so they overlap. The other parts build on each other.
    const inTurn = async (some: Part[]): Promise<void> => {
      for (const part of some) await part.install(ssh);
    };
    const [node] = parts;
    await allEnded([inTurn(missing.filter((part) => part === node)), inTurn(missing.filter((part) => part !== node))]);
  });
}

async function partsOf(context: DirectorContext, host: Pick<HostRef, "name">, software: Software): Promise<Part[]> {
  const { programs, releases = [], postgres, packages = [] } = software;
  const copyOf = (title: string, folder: string): Part => {
    const copy = join(HOST_FOLDER, relative(context.folder, folder));
    return { title, isPresent: `test -d ${copy}`, install: (ssh) => sendFiles(ssh, folder, ".", copy) };
  };
  return [
    { title: "Node.js", isPresent: `test -e ${NODE_ON_HOST}.works`, install: (ssh) => installNode(ssh, host) },
    ...(programs ? [copyOf("Howdah", join(context.folder, "programs", programs))] : []),
    ...[...new Set(releases)].map((digest) => copyOf("a release", releaseFolder(context.folder, digest))),
    ...(postgres ? [await postgresPart(context, host, postgres, packages)] : []),
    ...packages.map((name) => ({
      title: name,
      isPresent: `command -v ${name}`,
      install: (ssh: Ssh) => installPackage(ssh, host, name),
    })),
    ...(software.ourPgBackRest ? await pgBackRestParts(context, host) : []),
  ];
}

async function pgBackRestParts(context: DirectorContext, { name }: Pick<HostRef, "name">): Promise<Part[]> {
  const program = await findOnPath("pgbackrest");
  const version = program && (await askVersion("pgbackrest", program));
  if (!program || !version) return [];
  const isPresent = `test "$(PATH=${UNIT_PATH} pgbackrest version)" = "pgBackRest ${version}"`;
  const install = async (ssh: Ssh): Promise<void> => {
    const unpacked = await unpackedPackageOf(context.folder, program);
    const copy = unpacked
      ? await sendUnpacked(ssh, unpacked, program)
      : join(HOST_FOLDER, "pgbackrest", version, basename(program));
    if (!unpacked) await sendFiles(ssh, dirname(program), basename(program), dirname(copy));
    if (await ssh.run(CHOOSE_PGBACKREST, [copy, `pgBackRest ${version}`])) return;
    throw new HowdahError(
      "refused",
      "PgBackRestDiffers",
      `The control plane's pgBackRest ${version} does not run on ${name}.`,
      {
        hint: "Install that version there, or the host's version on the control plane's machine.",
      },
    );
  };
  return [{ title: `pgBackRest ${version}`, isPresent, install }];
}

async function installNode(ssh: Ssh, { name }: Pick<HostRef, "name">): Promise<void> {
  const program = realpathSync(process.execPath);
  await sendFiles(ssh, dirname(program), basename(program), dirname(NODE_ON_HOST));
  const complaint = (
    await ssh.run('if "$1" -e "" 2>&1; then touch "$1.works"; else echo "It fails."; fi', [NODE_ON_HOST])
  ).split("\n")[0];
  if (!complaint) return;
  throw new HowdahError("refused", "UnfitHost", `The control plane's Node.js does not run on ${name}: ${complaint}`, {
    hint: "Run Howdah on a build from nodejs.org, which needs no libraries of its own, and for the hosts' architecture.",
  });
}

/** The host's own package is the best source, since it was built for that system. One run of apt brings `others` too. */
async function postgresPart(
  context: DirectorContext,
  host: Pick<HostRef, "name">,
  postgres: NodeSpec["postgres"],
  others: string[],
): Promise<Part> {
  const { version, bin_dir } = postgres;
  const major = String(Number.parseInt(version, 10));
  const { folder, bin } = postgresOnHost({ postgres });
  const kept = join(context.folder, "postgres", version);
  const isKept = bin_dir.startsWith(`${kept}/`);
  // The control plane's copy gains files when an extension is installed.
  const mark = join(folder, `complete-${isKept ? (await readdir(kept, { recursive: true })).length : 0}`);

  const unpacked = await unpackedPackageOf(context.folder, bin_dir);

  const fromPackageOrCopy = async (ssh: Ssh): Promise<string | null> => {
    const copyOwn = async (): Promise<string | null> =>
      (await ssh.run(COPY_OWN_POSTGRES, [major, version, folder], { timeoutMs: INSTALL_TIMEOUT_MS }))
        ? `usr/lib/postgresql/${major}/bin`
        : null;
    const sent = isKept ? relative(kept, bin_dir) : null;
    // Files of a copy that did not run must not mix with another source's.
    const send = async (): Promise<void> => void (sent && (await sendFiles(ssh, kept, ".", join(folder, "sent"))));
    // Our copy needs the package's libraries. It is sent meanwhile, since the package may have another version, or none.
    const isBlank = Boolean(await ssh.run('test -d "/usr/lib/postgresql/$1" || echo blank', [major]));
    const tryPackage = (): Promise<void> =>
      installPackage(ssh, host, `postgresql-${major}`, others).catch((error: unknown) => {
        if (errorCode(error) !== "PackageMissing") throw error;
      });
    if (isBlank) await allEnded([tryPackage(), send()]);
    let inside = await copyOwn();
    if (!inside && sent) {
      if (!isBlank) await send();
      inside = join("sent", sent);
    }
    if (await complaintOf(ssh, inside)) {
      await installPackage(ssh, host, `postgresql-${major}`);
      inside = (await copyOwn()) ?? inside;
    }
    return inside;
  };
  const complaintOf = async (ssh: Ssh, inside: string | null): Promise<string | undefined> =>
    inside ? (await ssh.run(TRY_POSTGRES, [join(folder, inside)])).split("\n")[0] : "no package there has that version";

  const install = async (ssh: Ssh): Promise<void> => {
    if (unpacked) {
      // Debian's PostgreSQL reads the system's time zones.
      const lacksZones = await ssh.run(MAKE_POSTGRES_FOLDER, [folder]);
      if (lacksZones) await installPackage(ssh, host, "tzdata");
    }
    const inside = unpacked
      ? relative(folder, await sendUnpacked(ssh, unpacked, bin_dir))
      : await fromPackageOrCopy(ssh);
    const complaint = await complaintOf(ssh, inside);
    if (complaint || !inside) {
      throw new HowdahError(
        "refused",
        "PostgresMissing",
        `PostgreSQL ${version} does not run on ${host.name}: ${complaint}.`,
        {
          hint: `Install the package postgresql-${major} there, at version ${version}.`,
        },
      );
    }
    await ssh.run('ln -sfn "$1" "$2"; sync -f "$2"; touch "$3"', [inside, bin, mark]);
  };
  return { title: `PostgreSQL ${version}`, isPresent: `test -e ${mark}`, install };
}

async function installPackage(
  ssh: Ssh,
  host: Pick<HostRef, "name">,
  name: string,
  others: string[] = [],
): Promise<void> {
  await ssh.run(APT_INSTALL, [name, ...others], { timeoutMs: INSTALL_TIMEOUT_MS }).catch((error: unknown) => {
    if (errorCode(error) !== "HostFailed") throw error;
    const message = `${host.name} lacks the package ${name}, and apt cannot install it. ${describeError(error)}`;
    throw new HowdahError("refused", "PackageMissing", message, { hint: `Install ${name} there, and try again.` });
  });
}

/** Sends an unpacked package, once, and points its programs at their libraries there. Gives the host's `path`. */
async function sendUnpacked(ssh: Ssh, folder: string, path: string): Promise<string> {
  const copy = join(unpackedFolder(HOST_FOLDER), basename(folder));
  if (await ssh.run('test -d "$1" || { rm -rf "$1.sent"; echo missing; }', [copy])) {
    await sendFiles(ssh, folder, ".", `${copy}.sent`);
    await ssh.run(RELOCATE, [copy], { timeoutMs: INSTALL_TIMEOUT_MS });
  }
  return join(copy, relative(folder, path));
}

/** Files that are in `to` already stay. */
async function sendFiles(ssh: Ssh, folder: string, entry: string, to: string): Promise<void> {
  await ssh.run(UNPACK, [to], { input: () => packFiles(folder, entry), timeoutMs: INSTALL_TIMEOUT_MS });
}

/**
 * A copy of PostgreSQL shares its files with the package, by hard links. tar takes a link that comes or goes meanwhile for
 * a change of the file, and then exits with 1, though the archive is whole.
 */
export function packFiles(folder: string, entry: string): Readable {
  const args = ["--hard-dereference", "-cf", "-", "-C", folder, entry];
  return Readable.from(streamProgram("tar", args, { goodCodes: [0, 1] }));
}
