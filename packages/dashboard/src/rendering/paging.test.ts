import { expect, it } from "vitest";
import { pageOf } from "./paging.ts";

const all = Array.from({ length: 120 }, (_, index) => index);

it("gives the last page for one past the end", () => {
  const [shown, pager] = pageOf(all, 9, String);
  expect(shown).toEqual(all.slice(100));
  expect(pager).toMatchObject({ first: 101, last: 120, page: 3, previous: "2", next: null });
});

it.each([undefined, Number.NaN, -1, 0.5])("gives the first page for %s", (asked) => {
  expect(pageOf(all, asked, String)[1]).toMatchObject({ first: 1, last: 50, previous: null, next: "2" });
});
