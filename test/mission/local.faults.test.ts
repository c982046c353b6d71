import { Socket } from "node:net";
import { dirname } from "node:path";
import { startHowdah } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { missionCases } from "./cases.ts";

missionCases(async () => {
  const { older, newer, env } = await twoMajors();
  const howdah = await startHowdah({ backups: true, env, config: { maintenance: { allow_blocking: true } } });
  return {
    howdah: (...args) => howdah.run(...args),
    writeFile: (name, text) => howdah.writeFile(name, text),
    majors: [older.major, newer.major],
    socket: () => new Socket(),
    async uploadStemcell() {
      const descriptor = "name: howdah-host\noperating_system: host\nversion: '9000'";
      await howdah.succeed("stemcell", "upload", await howdah.writeFile("stemcell.MF", descriptor));
    },
    async uploadRelease(version) {
      await howdah.writeFile("acceptance/jobs/marker/bin/run", "#!/bin/sh\nexec sleep 86400\n");
      const descriptor = await howdah.writeFile("acceptance/release.MF", `name: acceptance\nversion: '${version}'`);
      await howdah.succeed("release", "upload", dirname(descriptor));
    },
    errand: (name) => howdah.succeed("errand", name),
    async killMachine(_instance, { agent_pid, postgres_pid }) {
      for (const pid of [postgres_pid, agent_pid]) process.kill(pid, "SIGKILL");
    },
    uriThrough: (uri) => uri,
    dispose: () => howdah.dispose(),
  };
});
