import pg from "pg";
import { expect } from "vitest";
import type { Howdah } from "../harness/index.ts";
import { SHOP } from "../operator/shop.ts";

export async function pending(howdah: Howdah) {
  return (await howdah.admin("GET", `${SHOP}/drift`)).body[0].available_updates;
}

/** Does `work` while an app holds a session, which has to survive it. */
export async function keepingSession<T>(uri: string, work: () => Promise<T>): Promise<T> {
  const session = new pg.Client({ connectionString: uri }).on("error", () => {});
  await session.connect();
  try {
    const result = await work();
    expect((await session.query("select 1 as alive")).rows).toEqual([{ alive: 1 }]);
    return result;
  } finally {
    await session.end();
  }
}
