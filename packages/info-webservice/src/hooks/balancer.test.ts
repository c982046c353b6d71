import { expect, test } from "vitest";
import { Balancer } from "./balancer.ts";

function balancerWithCalls() {
  const calls = [];
  const balancer = new Balancer((id, to, signal) => new Promise((end) => calls.push({ id, to, signal, end })));
  const call = async (index) => {
    await expect.poll(() => calls.length, { timeout: 10_000 }).toBe(index + 1);
    return calls[index];
  };
  return { balancer, calls, call };
}

test("a detach runs to its end, and then only the last wish counts", async () => {
  const { balancer, calls, call } = balancerWithCalls();
  for (const place of [null, "standby", "primary"]) balancer.want("a", place);
  expect(calls[0].signal.aborted).toBe(false);
  calls[0].end(true);
  (await call(1)).end(true);
  await balancer.settled("a");
  balancer.want("a", "primary");

  expect(calls.map(({ to }) => to)).toEqual([null, "primary"]);
});

test("an attach gives way to a detach, and another node's hook holds up neither", async () => {
  const { balancer, calls, call } = balancerWithCalls();
  balancer.want("b", null);
  balancer.want("a", "primary");
  balancer.want("a", null);
  expect(calls[1].signal.aborted).toBe(true);
  calls[1].end(false);

  expect(await call(2)).toMatchObject({ id: "a", to: null });
});

test("a hook that fails is tried again", async () => {
  const { balancer, calls, call } = balancerWithCalls();
  balancer.want("a", "primary");
  calls[0].end(false);

  expect(await call(1)).toMatchObject({ id: "a", to: "primary" });
});

test("closing ends a detach that hangs, and it is not tried again", async () => {
  const signals = [];
  const balancer = new Balancer((_id, _to, signal) => {
    signals.push(signal);
    return new Promise((resolve) => signal.addEventListener("abort", () => resolve(false)));
  });
  balancer.want("a", null);
  const settled = balancer.settled("a");

  balancer.close();

  await settled;
  expect(signals.map(({ aborted }) => aborted)).toEqual([true]);
});
