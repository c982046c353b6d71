// What must not reach a Director, and what must come first.
import { describe, expect, test } from "vitest";
import { eventually } from "../harness/index.ts";
import { BoshError } from "./fake/index.ts";
import { failure, gate, newTask, openSite } from "./kit.ts";

const actions = (fake) => fake.tasks.all.slice(1).map(({ description }) => description);

describe("the data", () => {
  test.for([
    [1, ["z1"], ["z2"]],
    [3, ["z1", "z2", "z3"], ["z1", "z4", "z5"]],
  ])("of %i nodes is not deleted by a move from %o to %o", async ([nodes, from, to]) => {
    const { create, prepare, deploy, posts } = await openSite();
    const instance = await create({ plan: { nodes, azs: from } });
    const moved = await prepare({ plan: { nodes, azs: to } }, instance);
    await expect(deploy(moved)).rejects.toMatchObject(failure("ZoneHoldsData", "in z"));
    expect(posts()).toBe(1);
  });

  test("stays with a majority that keeps its zones, and no node is deleted without its drain", async () => {
    const { fake, create, prepare, deploy, shop } = await openSite();
    const instance = await create();
    const fixes = [];
    fake.interfere = ({ path, query }) => void (path === "/deployments" && fixes.push(query.has("fix")));
    await deploy(instance, { recreate: true });
    await deploy(await prepare({ plan: { nodes: 3, azs: ["z1", "z2", "z4"] } }, instance), { recreate: true });
    await deploy(await prepare({ plan: { nodes: 1, azs: ["z1"] } }, instance), { recreate: true });
    expect([fixes, shop().instances.map(({ az }) => az)]).toEqual([[true, false, false], ["z1"]]);
  });

  test("needs a persistent disk, and is not replaced by empty nodes in a deployment that has none left", async () => {
    const { fake, deployer, prepare, deploy } = await openSite();
    const { state, secrets } = await prepare();
    fake.deployments.add("shop");
    await expect(deploy({ state, secrets })).rejects.toMatchObject(failure("NotDeployed"));
    delete state.manifest.instance_groups[0].persistent_disk_type;
    await expect(deployer.check(state, secrets)).rejects.toMatchObject(failure("InvalidManifest", "persistent_disk"));
  });
});

describe("a node that is out of service", () => {
  test.for([
    [true, "recreate instance"],
    [false, "start instance"],
  ])("comes first, since no other drain could pass (recreate: %s)", async ([recreate, first]) => {
    const { fake, create, prepare, deploy } = await openSite();
    const instance = await create();
    for (const set of [fake.hollow.broken, fake.hollow.curable]) set.add(1);
    await deploy(recreate ? instance : await prepare({ requireTls: true }, instance), { recreate });
    expect(actions(fake)).toEqual([first, "create deployment"]);
  });

  test("keeps an update from beginning, unless BOSH begins with that node", async () => {
    const { fake, create, prepare, deploy, posts } = await openSite();
    const update = await prepare({ requireTls: true }, await create());
    fake.hollow.broken.add(2);
    fake.tasks.fates.push({ fail: new BoshError(450_002, "Timed out sending 'get_state'") });
    await expect(deploy(update)).rejects.toMatchObject(failure("MajorityNeedsNode", "Out of service: pg2"));
    expect(posts()).toBe(1);

    fake.hollow.broken.clear();
    for (const set of [fake.hollow.broken, fake.hollow.curable]) set.add(0);
    await deploy(update);
    expect(actions(fake)).toEqual(["start instance", "create deployment"]);
  });

  test("because its VM is dead has all but a recreate refused, before BOSH is asked", async () => {
    const { fake, director, deployer, create } = await openSite();
    const { state, secrets } = await create({ plan: { nodes: 5 } });
    const ask = (intent) => deployer.assertNodesAllow(state, secrets, intent);
    await ask({});
    fake.hollow.dead.add(0);
    const commands = [director.stop("shop", newTask()), director.stopNode("shop", "pg0", newTask())];
    const attempts = [ask({}), ask({ restart: true }), ask({ repair: true }), ...commands];
    await Promise.all(attempts.map((each) => expect(each).rejects.toMatchObject(failure("NodeDown", "from pg0,"))));
    await ask({ recreate: true });
    expect(actions(fake)).toEqual([]);
  });

  test("on a VM that is up has an update refused, but not a restart or a repair", async () => {
    const { fake, deployer, create } = await openSite();
    const { state, secrets } = await create();
    fake.hollow.broken.add(1);
    await expect(deployer.assertNodesAllow(state, secrets, {})).rejects.toMatchObject(failure("NodeDown", "pg1"));
    for (const intent of [{ restart: true }, { repair: true }]) await deployer.assertNodesAllow(state, secrets, intent);
  });

  test("by an operator's stop misses no update, also one of the configs alone", async () => {
    const { fake, director, create, prepare, deploy, posts } = await openSite();
    const plan = { nodes: 5 };
    const instance = await create({ plan });
    await director.stopNode("shop", "pg3", newTask());
    const refusal = failure("NodeStopped", "leave pg3 out");
    await expect(deploy(await prepare({ plan, requireTls: true }, instance))).rejects.toMatchObject(refusal);
    fake.catalog.setConfig("runtime", "tags", "tags: {team: data}");
    await expect(deploy(await prepare({ plan }, instance))).rejects.toMatchObject(refusal);
    await deploy(instance, { recreate: true });
    expect(posts()).toBe(2);
  });
});

describe("a post", () => {
  test("is not sent by a worker that thaws just before it, with its lock's timer overdue", async () => {
    const { fake, director, create } = await openSite();
    await create();
    const task = newTask();
    const freeze = () => {
      setTimeout(task.abort, 1);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    };
    await expect(director.stopNode("shop", "pg1", { ...task, progress: freeze })).rejects.toMatchObject({
      name: "AbortError",
    });
    await director.deployments();
    expect(actions(fake)).toEqual([]);
  });

  test("that arrives late, after it was repeated, has ended before the operation does", async () => {
    const { fake, prepare, deploy } = await openSite();
    const [task, { hold, open }] = [newTask(), gate()];
    fake.interfere = ({ path }) => {
      if (path !== "/tasks/1" || fake.tasks.all[0].state !== "done" || fake.tasks.all.length > 1) return;
      fake.tasks.begin("create deployment", "shop", fake.tasks.all[0].context_id, () => hold);
    };
    const deploying = deploy(await prepare(), { create: true }, task).then(() => fake.tasks.all[1].state);
    await Promise.race([deploying, eventually("the wait", () => task.steps.join().includes("task 2"))]);
    open();
    expect(await deploying).toBe("done");
  });
});
