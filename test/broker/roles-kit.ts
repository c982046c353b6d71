// An instance with a named role, a second database and a table, and what the tests of bindings do with it.
import pg from "pg";
import { afterAll, beforeAll, expect } from "vitest";
import { query, runToEnd, startHowdah } from "../harness/index.ts";

export let howdah = null;
/** The uri of a plain binding. */
export let owner = "";

export const bind = async (id, parameters, instance = "shop") =>
  JSON.parse((await howdah.succeed("bind", instance, id, "--json", "-c", JSON.stringify(parameters))).stdout)
    .credentials;
export const update = (parameters) => howdah.run("update", "shop", "-c", JSON.stringify(parameters));
export const inDatabase = (uri, name) => uri.replace(/\/\w+(\?|$)/, `/${name}$1`);
export const one = async (uri, sql) => Object.values((await query(uri, sql))[0])[0];
export const denied = (uri, sql) => expect(query(uri, sql), sql).rejects.toMatchObject({ code: "42501" });
export const psql = (uri, ...args) => runToEnd("psql", ["-XqAt", "-v", "ON_ERROR_STOP=1", ...args, uri]);

export async function connect(uri) {
  const client = new pg.Client(uri).on("error", () => {});
  await client.connect();
  return client;
}

export function useShop({ from, options }) {
  beforeAll(async () => {
    howdah = await startHowdah({ ...options, backups: true, config: { backups: { every_hours: null } } });
    const parameters = {
      version: from,
      roles: ["tenant"],
      databases: ["reports"],
      install_plugins: ["pg_trgm"],
    };
    await howdah.succeed("create", "shop", "-c", JSON.stringify(parameters));
    owner = (await bind("owner", {})).uri;
    await query(
      owner,
      "create table orders (id serial primary key, tenant name); insert into orders (tenant) values ('tenant'), ('other')",
    );
  });
  afterAll(() => howdah?.dispose());
}
