import * as z from "zod";
import { bindingCredentials } from "../../packages/contracts/src/index.ts";
import { eventually, query } from "../harness/index.ts";

export type Commands = ReturnType<typeof commandsOf>;

/** The commands that these tests use, each with parameters as an object. */
export function commandsOf(howdah) {
  const json = async (...args) => JSON.parse((await howdah.run(...args, "--json")).stdout);
  const withParameters =
    (command) =>
    (name, parameters, ...more) =>
      howdah.succeed(command, name, "-c", JSON.stringify(parameters), ...more);
  return {
    json,
    create: withParameters("create"),
    update: withParameters("update"),
    /** Gives what the command complains of. */
    async refusal(command, name, parameters, ...more) {
      const { code, stderr } = await howdah.run(command, name, "-c", JSON.stringify(parameters), ...more);
      return code === 0 ? "It was accepted." : stderr;
    },
    bind: async (name) => (await howdah.json(z.object({ credentials: bindingCredentials }), "bind", name)).credentials,
    parametersOf: async (name) => (await howdah.admin("GET", `/admin/instances/${name}`)).body.parameters,
    awaitBackup: (name) =>
      eventually(`a backup of ${name}`, async () => {
        const { body } = await howdah.admin("GET", `/admin/instances/${name}/backups`);
        return body.some(({ status }) => status === "done");
      }),
  };
}

export async function valueAt(uri, expression) {
  return (await query(uri, `select (${expression}) as value`))[0].value;
}

export async function settingsAt(uri, ...names) {
  const rows = await query(uri, "select name, current_setting(name) as value from unnest($1::text[]) as name", [names]);
  return Object.fromEntries(rows.map(({ name, value }) => [name, value]));
}

export const STEMS = "to_tsvector('The cats are running') @@ to_tsquery('cat & run')";
/** By code point "B a z ä", in German "a ä B z", and in Swedish "a B z ä". */
export const ORDER = "select string_agg(x, ' ' order by x) from unnest(array['z', 'ä', 'B', 'a']) as x";
