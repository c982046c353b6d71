// The parts of a place that this machine and hosts have in common: both are the local Director.
import { Socket } from "node:net";
import { dirname } from "node:path";

export function localPlace(howdah, { older, newer }) {
  return {
    howdah: (...args) => howdah.run(...args),
    howdahWith: (env, ...args) => howdah.start(args, { env }).ended,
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
  };
}
