import { startHowdah } from "../harness/index.ts";
import { twoMajors } from "../harness/majors.ts";
import { LARGE, missionCases } from "./cases.ts";
import { localPlace } from "./local-place.ts";

missionCases(async () => {
  const majors = await twoMajors();
  const howdah = await startHowdah({
    backups: true,
    env: majors.env,
    config: { maintenance: { allow_blocking: true }, sizes: { large: LARGE } },
  });
  return {
    ...localPlace(howdah, majors),
    async killMachine(_instance, { agent_pid, postgres_pid }) {
      for (const pid of [postgres_pid, agent_pid]) process.kill(pid, "SIGKILL");
    },
    uriThrough: (uri) => uri,
    dispose: () => howdah.dispose(),
  };
});
