// On six hosts in two zones, behind a virtual IP address, with the backups in a folder of the control plane.
import { describe } from "vitest";
import { twoMajors } from "../harness/majors.ts";
import { Fleet } from "../hosts/fleet.ts";
import { canBootHosts } from "../hosts/rack.ts";
import { LARGE, missionCases } from "./cases.ts";
import { localPlace } from "./local-place.ts";

const ZONES = { a: "z1", b: "z1", c: "z1", d: "z2", e: "z2", f: "z2" };

describe.skipIf(!canBootHosts)("on hosts", () =>
  missionCases(async () => {
    const majors = await twoMajors();
    const config = ({ spareAddress }) => ({
      maintenance: { allow_blocking: true },
      sizes: { large: LARGE },
      virtual_ip: spareAddress,
    });
    const fleet = await Fleet.start(Object.keys(ZONES), { backups: true, env: majors.env, config });
    try {
      for (const [name, zone] of Object.entries(ZONES)) await fleet.howdah.succeed(...fleet.addition(name, { zone }));
    } catch (error) {
      await fleet.dispose();
      throw error;
    }
    return {
      ...localPlace(fleet.howdah, majors),
      killMachine: (_instance, node) => fleet.machineOf(node).powerOff(),
      async reviveMachine(node) {
        await fleet.machineOf(node).powerOn();
        await fleet.inReach(fleet.machineOf(node).name);
      },
      uriThrough: (uri, { host }) => Object.assign(new URL(uri), { hostname: host }).href,
      dispose: () => fleet.dispose(),
    };
  }),
);
