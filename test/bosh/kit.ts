import { randomUUID } from "node:crypto";
import { tmpdir } from "node:os";
import { expect, onTestFinished } from "vitest";
import { createDeployer, openBoshDirector } from "../../packages/deployer/src/index.ts";
import { BLUEPRINT, SHIPPED } from "../../packages/deployer/src/templates/test-kit.ts";
import { CLIENT, FakeBosh, SECRET } from "./fake/index.ts";

/** A fake Director of the test's own, and a deployer on it, in this process. */
export async function openSite({
  auth = "uaa",
  version = undefined,
  access = {},
  timeoutMs = 60_000,
  repository = null,
  channels = null,
  ...options
} = {}) {
  const fake = await FakeBosh.start({ auth, major: BLUEPRINT.major, version });
  onTestFinished(() => fake.close());
  const director = await openBoshDirector({
    access: { url: fake.url, ca: fake.ca, client: CLIENT, secret: SECRET, ...access },
    configServer: {},
    offer: { stemcellOs: "ubuntu-noble", extensions: [] },
    pace: { timeoutMs, pollMs: 10, agentReturnMs: 1000 },
    backupLockDir: tmpdir(),
    ...options,
  });
  const deployer = createDeployer({ director, templateDirs: [SHIPPED], repository, channels });
  const prepare = async (changes = {}, running = null) =>
    deployer.ensureSecrets((await deployer.snapshot()).desiredState({ ...BLUEPRINT, ...changes }), running);
  const deploy = ({ state, secrets }, options = {}, task = newTask()) => deployer.deploy(state, secrets, task, options);
  return {
    fake,
    director,
    deployer,
    prepare,
    deploy,
    async create(changes = {}) {
      const instance = await prepare(changes);
      await deploy(instance, { create: true });
      return instance;
    },
    drift: async ({ state }) => (await deployer.snapshot()).drift(BLUEPRINT, state),
    shop: () => fake.deployments.all.get("shop"),
    posts: () => fake.calls.filter((call) => call === "POST /deployments").length,
  };
}

/** With the longest context id that the broker gives. */
export function newTask(contextId = `${randomUUID()}-undo`) {
  const steps = [];
  const controller = new AbortController();
  const progress = (step) => steps.push(step.text ?? step);
  return { contextId, signal: controller.signal, progress, steps, abort: () => controller.abort() };
}

export function gate() {
  let open = () => {};
  const hold = new Promise((resolve) => {
    open = resolve;
  });
  return { hold, open };
}

export function failure(code, words = "") {
  return { code, message: expect.stringContaining(words) };
}
