import { EventEmitter } from "node:events";
import { expect, test, vi } from "vitest";
import { answerHealth } from "./health.ts";

function ask(prefer, passes) {
  const agent = { events: new EventEmitter(), state: { vote: { term: 3 } }, passes };
  const response = { setHeader() {}, writeHead: vi.fn(() => ({ end() {} })) };
  const answered = answerHealth(agent, () => agent.passes, { headers: { prefer } }, response);
  return {
    status: () => response.writeHead.mock.calls[0]?.[0],
    async turn() {
      agent.passes = !passes;
      agent.events.emit("change");
      await answered;
    },
  };
}

test.each([
  ["wait=10", false, 200],
  ["wait=10, until=passing", false, 200],
  ["wait=10, until=failing", true, 503],
])("with Prefer: %s, an answer is held back until it changes", async (prefer, passes, status) => {
  const question = ask(prefer, passes);
  expect(question.status()).toBeUndefined();
  await question.turn();
  expect(question.status()).toBe(status);
});

test.each([
  [undefined, false, 503],
  ["wait=10", true, 200],
  ["wait=10, until=failing", false, 503],
  ["until=failing", true, 200],
])("with Prefer: %s, a check that gives %s is answered at once", (prefer, passes, status) => {
  expect(ask(prefer, passes).status()).toBe(status);
});
