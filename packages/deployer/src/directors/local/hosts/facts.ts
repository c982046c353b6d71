// What a host tells of itself.
import { HowdahError } from "@howdah/contracts";
import * as z from "zod";
import type { Ssh } from "./ssh.ts";

const READ_FACTS = `. /etc/os-release
echo "family=$ID \${ID_LIKE:-}"
echo "release=$NAME \${VERSION_ID:-unstable}"
echo "kernel=$(uname -r)"
echo "architecture=$(uname -m)"
echo "libc=$(dpkg-query -W -f '\${Version}' "libc6:$(dpkg --print-architecture)" 2>/dev/null)"
echo "icu=$(ls /usr/lib/*/libicuuc.so.* 2>/dev/null | sed 's/.*[.]so[.]//' | sort -V | tail -n 1)"
echo "systemd=$(test -d /run/systemd/system && systemctl --version | awk 'NR == 1 { print $2 + 0 }')"
echo "memory_kb=$(awk '$1 == "MemTotal:" { print $2 }' /proc/meminfo)"
volume=$ROOT; test -d "$volume" || volume=/var/lib
df -Pk "$volume" | awk 'NR == 2 { print "disk_kb=" $2; print "free_kb=" $4 }'
echo "added_as=$(cat "$ROOT/host-id" 2>/dev/null)"
echo "now_ms=$(date +%s%3N)"`;

const count = z.coerce.number();

const hostFacts = z.object({
  /** The distribution's id, and those that it derives from. */
  family: z.string(),
  release: z.string(),
  kernel: z.string(),
  architecture: z.string(),
  /** The package's version, which every patch changes. */
  libc: z.string(),
  icu: z.string(),
  /** 0 if it was not booted with systemd. */
  systemd: count,
  memory_kb: count,
  disk_kb: count,
  free_kb: count,
  /** The id of its entry, if it has been added before. */
  added_as: z.string(),
  now_ms: count,
});
export type HostFacts = z.infer<typeof hostFacts>;

export async function readFacts(ssh: Ssh): Promise<HostFacts> {
  const { data } = hostFacts.safeParse(parseAssignments(await ssh.run(READ_FACTS)));
  if (data) return data;
  throw new HowdahError("invalid", "UnfitHost", "The machine does not answer as Debian or Ubuntu would.");
}

/** So that the machine is not added a second time, by another address. */
export async function markAsAdded(ssh: Ssh, { id }: { id: string }): Promise<void> {
  await ssh.run('install -d -m 711 "$ROOT"; echo "$1" >"$ROOT/host-id"', [id]);
}

/** The facts that a host's entry keeps. */
export function describeFacts({ release, libc, kernel, icu, memory_kb, disk_kb }: HostFacts): {
  system: string;
  collation: string;
  memory_mb: number;
  disk_mb: number;
} {
  return {
    system: `${release}, libc ${libc}, kernel ${kernel}`,
    collation: `glibc ${libc.replace(/-.*/, "")}${icu && ` and ICU ${icu}`}`,
    memory_mb: Math.floor(memory_kb / 1024),
    disk_mb: Math.floor(disk_kb / 1024),
  };
}

export async function listeningPorts(ssh: Ssh): Promise<number[]> {
  const script = `cat /proc/net/tcp /proc/net/tcp6 2>/dev/null | awk '$4 == "0A" { sub(".*:", "", $2); print $2 }'`;
  const lines = (await ssh.run(script, [], { unprivileged: true })).split("\n").filter(Boolean);
  return lines.map((hex) => Number.parseInt(hex, 16));
}

/** Reads lines of `name=value`. */
export function parseAssignments(text: string): Record<string, string> {
  return Object.fromEntries([...text.matchAll(/^(\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]));
}
