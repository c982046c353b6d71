// Stands in for monit and bpm. It reads their files strictly, and gives a process what bpm would: the user vcap, its own
// pids and IPC, a bare environment, and of /var/vcap only the packages, its job, its logs and the volumes it asks for.
import { parse } from "yaml";
import * as z from "zod";

export const VCAP = 61_234;

const volume = z.strictObject({
  path: z.string().startsWith("/var/vcap/"),
  writable: z.boolean().optional(),
  mount_only: z.literal(true),
});
const processConfig = z.strictObject({
  name: z.string(),
  executable: z.string().startsWith("/var/vcap/"),
  args: z.array(z.string()),
  env: z.record(z.string(), z.string()),
  ephemeral_disk: z.boolean().optional(),
  additional_volumes: z.array(volume).default([]),
  limits: z.strictObject({ open_files: z.int() }).optional(),
});

const CHECK =
  /^check process \S+\n {2}with pidfile (\S+)\n {2}start program "\/var\/vcap\/jobs\/bpm\/bin\/bpm start (\S+)(?: -p (\S+))?"\n {2}stop program "(.*)"\n {2}group vcap$/;

/** For each process in a rendered job's monit file: its mounts under /var/vcap, and its command. */
export function processesOf({ name: job, files }) {
  if (files.monit.trim() === "") return [];
  const { processes } = z.strictObject({ processes: z.array(processConfig) }).parse(parse(files["config/bpm.yml"]));
  return files.monit
    .trim()
    .split("\n\n")
    .map((check) => {
      const [, pidFile, startedJob, named, stop] = CHECK.exec(check) ?? [];
      const config = processes.find(({ name }) => name === (named ?? job));
      const stops = stop === `/var/vcap/jobs/bpm/bin/bpm stop ${job}${named ? ` -p ${named}` : ""}`;
      if (startedJob !== job || !stops || pidFile !== `/var/vcap/sys/run/bpm/${job}/${config?.name}.pid`) {
        throw new Error(`monit and bpm disagree on:\n${check}`);
      }
      return describe(job, config);
    });
}

function describe(job, { name, executable, args, env, ephemeral_disk, additional_volumes }) {
  const owned = [`sys/log/${job}`, ephemeral_disk ? `data/${job}` : `data/${job}/tmp`];
  const mounts = [
    ...["packages", `jobs/${job}`].map((path) => [path, "ro"]),
    ...owned.map((path) => [path, "rw,noexec"]),
    ...additional_volumes.map(({ path, writable }) => [
      path.slice("/var/vcap/".length),
      `${writable ? "rw" : "ro"},noexec`,
    ]),
  ];
  const variables = { LANG: "en_US.UTF-8", HOME: `/var/vcap/data/${job}`, TMPDIR: `/var/vcap/data/${job}/tmp`, ...env };
  const command = [
    ...["setpriv", `--reuid=${VCAP}`, `--regid=${VCAP}`, "--clear-groups", "--no-new-privs", "--pdeathsig=SIGKILL"],
    ...["env", "-i", `--chdir=/var/vcap/jobs/${job}`, ...Object.entries(variables).map((pair) => pair.join("="))],
    ...[executable, ...args],
  ];
  return { name, folders: [...owned, `data/${job}/tmp`], mounts, command };
}
