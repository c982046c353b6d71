import fc from "fast-check";
import { expect, test } from "vitest";
import { divide } from "./shares.ts";

test("older PgBouncers get what they can use up to an equal part, and the newest what they have let go of", () => {
  expect(divide(90, [])).toEqual({ older: [], newest: 90 });
  expect(divide(90, [{ demand: 60, held: 60 }])).toEqual({ older: [45], newest: 30 });
  const older = [60, 2].map((demand) => ({ demand, held: 0 }));
  expect(divide(90, older)).toEqual({ older: [44, 2], newest: 44 });
});

test("the shares stay within the allowance, and none is 0", () => {
  const usage = fc.record({ demand: fc.nat(500), held: fc.constant(0) });
  fc.assert(
    fc.property(fc.integer({ min: 11, max: 500 }), fc.array(usage, { maxLength: 10 }), (allowance, usages) => {
      const { older, newest } = divide(allowance, usages);
      expect(older.reduce((sum, share) => sum + share, newest)).toBe(allowance);
      expect(Math.min(newest, ...older)).toBeGreaterThan(0);
    }),
  );
});
