// What happens to hosts over the years. Each case leaves them as the next needs them.
import { readFile } from "node:fs/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { confirm, expectUsable, launchChromium, openPage, shows } from "../dashboard/browser.ts";
import { eventually } from "../harness/index.ts";
import { SECRET, startWebhook } from "../notifications/receivers.ts";
import { Fleet, unitsOn } from "./fleet.ts";
import { canBootHosts } from "./rack.ts";

const DEPLOYMENTS = "/var/lib/howdah-host/deployments";

describe.skipIf(!canBootHosts)("hosts", { timeout: 400_000 }, () => {
  let fleet = null;
  let hook = null;
  let shop = null;
  const drift = async () =>
    (await fleet.json("drift")).flatMap(({ name, available_updates }) =>
      available_updates.map(({ type }) => `${name} ${type}`),
    );
  const told = (event, summary) =>
    eventually(`"${summary}"`, () =>
      hook.received.find((each) => each.event.startsWith(event) && each.summary.includes(summary)),
    );

  beforeAll(async () => {
    fleet = await Fleet.start(["a", "b", "c", "d"]);
    hook = await startWebhook({ host: fleet.rack.address });
    const notifications = {
      grace_seconds: 1,
      channels: [{ name: "hook", type: "webhook", url: hook.url, secret: SECRET }],
    };
    fleet.config = { virtual_ip: fleet.rack.spareAddress, notifications };
    await fleet.howdah.kill("SIGTERM");
    await fleet.howdah.up({ config: fleet.config });
    await fleet.add("a", "b", "c");
    shop = await fleet.create("shop");
  }, 400_000);
  afterAll(() => Promise.all([hook?.close(), fleet?.dispose()]));

  test("keep the virtual IP address on a live one, and a lost one is reported", async () => {
    expect(new URL(shop.credentials.uri).hostname).toBe(fleet.rack.spareAddress);
    const holders = async () => {
      const running = fleet.rack.machines.filter(({ isOn }) => isOn);
      const addresses = await Promise.all(running.map((machine) => machine.sh("ip -o address")));
      return running.filter((_, index) => addresses[index].includes(`${fleet.rack.spareAddress}/`));
    };
    const [holder] = await eventually("one holder", () => holders().then((now) => now.length === 1 && now));

    await shop.whileWriting(() => holder.powerOff());

    const alert = await told("host_unreachable", `${holder.name} is out of reach`);
    expect(alert).toMatchObject({ level: "SEVERE", detail: expect.stringContaining("nodes of shop") });
    expect((await fleet.json("status", "shop")).warnings.join()).toContain(`on the host ${holder.name}`);
    await holder.powerOn();
    expect(await told("host_unreachable", "in reach again")).toMatchObject({ resolves: alert.id });
    await fleet.healthy("shop");
    expect(await holders()).toHaveLength(1);
  });

  test("replace an agent and a router that hang, with no control plane", async () => {
    const [primary] = await fleet.healthy("shop");
    const machine = fleet.machineOf(primary);
    const router = (await unitsOn(machine)).find((name) => name.includes(".router."));
    const pidOf = (unit) => machine.sh('systemctl show --property=MainPID --value "$1"', unit);
    const pids = [String(primary.agent_pid), await pidOf(router)];
    await fleet.howdah.kill();

    await shop.whileWriting(async () => {
      await machine.sh('kill -STOP "$@"', ...pids);
      await eventually(
        "both to be killed",
        async () => !(await machine.sh("ls /proc")).split("\n").some((pid) => pids.includes(pid)),
      );
    });

    await fleet.howdah.up({ config: fleet.config });
    await fleet.healthy("shop");
    expect(await pidOf(router)).not.toBe("0");
  });

  test("keep one instance's files from another's user, and its nodes from writing elsewhere", async () => {
    await fleet.create("other", "single");
    const [node] = await fleet.healthy("other");
    const machine = fleet.machineOf(node);
    const neighbour = (await fleet.healthy("shop")).find(({ host }) => host === node.host);
    const asNode = (script) =>
      machine.sh(
        'nsenter --target "$1" --mount runuser -u "$(stat -c %U /proc/$1)" -- sh -c "$2"',
        String(node.agent_pid),
        script,
      );

    expect(await asNode(`cat ${node.data_dir}/PG_VERSION`)).toMatch(/^\d+$/);
    await expect(asNode(`cat ${neighbour.data_dir}/PG_VERSION`)).rejects.toThrow("Permission denied");
    await expect(asNode(`cat ${neighbour.data_dir}/../../vm/config.json`)).rejects.toThrow("Permission denied");
    await expect(asNode("touch /run/lock/file")).rejects.toThrow("Read-only file system");
  });

  test("show a patch as drift of their own instances, and say when collations differ", async () => {
    const [{ host }] = await fleet.healthy("other");
    const machine = ["a", "b", "c"].map((name) => fleet.machine(name)).find(({ address }) => address !== host);
    const setLibc = (version) =>
      machine.sh(`sed -i '/^Package: libc6$/,/^$/s/^Version: .*/Version: ${version}/' /var/lib/dpkg/status`);
    const original = await machine.sh("dpkg-query -W -f '$''{Version}' libc6");
    expect(await drift()).toEqual([]);

    await setLibc("2.99-1");

    await eventually("the drift", async () => (await drift()).length > 0);
    expect(await drift()).toEqual(["shop stemcell"]);
    expect((await fleet.json("status", "shop")).warnings.join()).toMatch(
      new RegExp(`glibc 2.99[^;]* on ${machine.name}`),
    );
    await setLibc(original);
    await eventually("the warning to go", async () => (await fleet.json("status", "shop")).warnings.length === 0);
    await shop.whileWriting(async () => {
      expect((await fleet.howdah.succeed("update", "shop")).stderr).toContain("indexes whose collation has changed");
    });
    expect(await drift()).toEqual([]);
  });

  test("give up their primaries for a reboot, from the dashboard", async () => {
    await fleet.howdah.succeed("delete", "other", "--force");
    const machine = fleet.machineOf((await fleet.healthy("shop"))[0]);
    const [browser, mishaps] = [await launchChromium(), []];
    try {
      const page = await openPage(browser, mishaps);
      await page.goto((await fleet.howdah.admin("POST", "/admin/login-links", { body: {} })).body.url);
      await page.getByRole("link", { name: "Hosts" }).click();
      await shows(page, `#host-${machine.name}`, /Ready.*shop/s);
      await expectUsable(page);
      await shop.whileWriting(async () => {
        await page.locator(`#host-${machine.name}`).getByRole("link", { name: "Drain primaries" }).click();
        await page.getByRole("dialog").getByRole("button", { name: "Drain primaries" }).click();
        await shows(page, `#host-${machine.name}`, "Drained");
        await machine.reboot();
      });
      await fleet.inReach(machine.name);
      await confirm(page, "Undrain");
      await shows(page, `#host-${machine.name}`, "Ready");

      const added = fleet.machine("d");
      await confirm(page, "Add a host", async (dialog) => {
        await dialog.getByLabel("Name").fill("d");
        await dialog.getByLabel("Address").fill(added.address);
        await dialog.getByLabel("Fingerprint").fill("SHA256:short");
        await dialog.getByLabel("Private key").fill(await readFile(fleet.rack.identity, "utf8"));
      });
      await shows(page, "#refusal", "The fingerprint must look like");
      await expectUsable(page);
      await page.getByLabel("Fingerprint").fill(added.fingerprint);
      await page.getByLabel("Private key").fill(await readFile(fleet.rack.identity, "utf8"));
      await page.getByRole("dialog").getByRole("button", { name: "Add a host" }).click();
      await shows(page, "#host-d", "Ready");
    } finally {
      await browser.close();
    }
    expect(mishaps).toEqual([]);
    expect((await fleet.healthy("shop"))[0].host).not.toBe(machine.address);
  });

  test("get their software and their node back after their volume is wiped", async () => {
    const machine = fleet.machineOf((await fleet.healthy("shop"))[0]);
    await shop.whileWriting(async () => {
      await machine.powerOff();
      await machine.wipeVolume();
      await fleet.howdah.kill();
      await machine.powerOn();
      await machine.sh("systemctl is-system-running --wait || true");
      // A unit that failed over and over would pass for one that runs.
      expect(await unitsOn(machine)).toEqual([]);
      await fleet.howdah.up({ config: fleet.config });
      await fleet.healthy("shop");
    });
    const uri = shop.credentials.uri.replace(/@[^/]*:/, `@${machine.address}:`);
    expect(await shop.sql("select 1 as one", uri)).toEqual([{ one: 1 }]);
  });

  test("keep a node that could not move", async () => {
    const nodes = await fleet.healthy("shop");
    const { name } = fleet.machineOf(nodes[1]);
    const blocker = `systemd-run --quiet --unit=squatter /var/lib/howdah-host/node/*/node -e "net.createServer().listen($1)"`;
    await fleet.machine("d").sh(blocker, new URL(nodes[0].info_url).port);

    await shop.whileWriting(async () => {
      expect((await fleet.howdah.run("host", "drain", name)).stderr).toMatch(
        /is taken.*The nodes stay where they were/s,
      );
    });

    expect((await fleet.healthy("shop")).map(({ id }) => id).sort()).toEqual(nodes.map(({ id }) => id).sort());
    expect(await fleet.machine("d").sh(`systemctl stop squatter; ls ${DEPLOYMENTS}/*`)).toBe("router");
    await fleet.howdah.succeed("host", "undrain", name);
  });

  test("are refused once their key has changed, and can be added again after a reinstall", async () => {
    await fleet.howdah.succeed("host", "remove", "d");
    expect(await unitsOn(fleet.machine("d"))).toEqual([]);
    const machine = fleet.machineOf((await fleet.healthy("shop"))[0]);
    await shop.whileWriting(async () => {
      await machine.reinstall();
      const problem = async () => (await fleet.json("host", "list")).find(({ name }) => name === machine.name).problem;
      await eventually("the refusal", async () => (await problem())?.includes("Its SSH key has changed"));
      expect((await fleet.howdah.run("host", "remove", machine.name, "--lost")).stderr).toContain("needs 1 more host,");
      await fleet.add(machine.name);
    });
    expect((await fleet.healthy("shop")).map(({ host }) => host)).toContain(machine.address);
  });

  test("that were lost with a majority serve nothing when they return, and their data is kept", async () => {
    const [primary, standby, left] = await fleet.healthy("shop");
    const lost = [primary, standby].map((node) => fleet.machineOf(node));
    await eventually("the last standby to catch up", async () =>
      (await fleet.healthy("shop")).every(({ lag_bytes }) => !lag_bytes),
    );
    await Promise.all(lost.map((machine) => machine.powerOff()));
    await fleet.rack.boot("e");
    await fleet.add("d", "e");
    expect((await fleet.howdah.run("host", "remove", lost[0].name, "--lost")).stderr).toContain(
      "A move needs a primary",
    );
    expect((await fleet.howdah.succeed("host", "remove", lost[1].name, "--lost")).stderr).toContain(
      'Run "howdah recover"',
    );
    expect((await fleet.json("status", "shop")).primary).toBeNull();
    await fleet.howdah.succeed("recover", "shop", "--node", left.id, "--accept-data-loss");
    await fleet.healthy("shop");

    await fleet.howdah.kill();
    await shop.whileWriting(async () => {
      await Promise.all(lost.map((machine) => machine.powerOn()));
      for (const machine of lost) {
        await eventually("the old node to hold itself", async () =>
          (await machine.sh(`cat ${DEPLOYMENTS}/*/pg*/logs/agent.log`)).includes("has been replaced on another host"),
        );
        expect(await machine.sh("ps -eo comm")).not.toContain("postgres");
      }
    });
    await fleet.howdah.up({ config: fleet.config });
    for (const machine of lost) {
      await eventually("the clean-up", async () => (await machine.sh("ls /var/lib/howdah-host")) === "kept");
      expect(await machine.sh("cat /var/lib/howdah-host/kept/*/postgresql*/PG_VERSION")).toMatch(/^\d+$/);
    }
  });
});
