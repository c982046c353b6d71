// What the operator has to do where Howdah cannot get a major by itself.
import { HowdahError } from "@howdah/contracts";
import { oldestPgBackRestFor } from "@howdah/host";
import type { System } from "./debian.ts";

/** `again` is the command that was typed. */
export function installByHand(cause: string, major: number, system: System, again: string): HowdahError {
  const steps = packageSteps(major, system, again);
  const hint = steps
    ? `The PostgreSQL project has packages of it. Run:\n\n${steps.map((step) => `  ${step}`).join("\n")}\n`
    : `Install PostgreSQL ${major} and ${neededPgBackRest(major)} with this system's package manager, and run this again. ` +
      'If PostgreSQL is then not found, name its bin folder to "howdah release add-postgres".';
  return new HowdahError("failed", "PostgresUnavailable", cause, { hint });
}

function packageSteps(major: number, { ids, hasApt }: System, again: string): string[] | null {
  if (hasApt) {
    const addSource = "sudo /usr/share/postgresql-common/pgdg/apt.postgresql.org.sh";
    return ["sudo apt-get install postgresql-common ca-certificates gnupg", addSource, `sudo ${again}`];
  }
  if (!ids.includes("rhel")) return null;
  const repository = "https://download.postgresql.org/pub/repos/yum/reporpms/EL-$(rpm -E %rhel)-$(uname -m)";
  return [
    `sudo dnf install ${repository}/pgdg-redhat-repo-latest.noarch.rpm epel-release`,
    "sudo dnf module disable postgresql",
    `sudo dnf install postgresql${major}-server postgresql${major}-contrib pgbackrest`,
    again,
  ];
}

export function needsRoot(name: string, again: string): HowdahError {
  return new HowdahError(
    "refused",
    "NeedsRoot",
    `The machine's package sources have ${name}, which only root can install.`,
    {
      hint: `Run: sudo ${again}`,
    },
  );
}

export function needsBoshRelease(major: number): HowdahError {
  const steps = [
    `1. On the stemcell's Ubuntu release, in debs/${major}: apt-get download postgresql-${major} postgresql-client-${major} libpq5`,
    `2. In a checkout: node release/scripts/add-blobs.mjs --out ../releases --postgresql debs/${major} and your other options`,
    `3. Run the "bosh create-release" that it prints for postgresql-${major}, and then: howdah release upload TARBALL`,
    `4. Unless the release howdah has ${neededPgBackRest(major)}, build it with a newer --pgbackrest, and upload it too.`,
  ];
  const message = `On BOSH, PostgreSQL ${major} reaches the VMs as a release, which is built from packages for their stemcell.`;
  return new HowdahError("refused", "NeedsRelease", message, {
    hint: `docs/bosh-release.md explains these steps:\n\n${steps.map((step) => `  ${step}`).join("\n")}\n`,
  });
}

function neededPgBackRest(major: number): string {
  const oldest = oldestPgBackRestFor(major);
  return oldest ? `pgBackRest ${oldest} or later` : "a pgBackRest that supports it";
}
