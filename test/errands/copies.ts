import { query } from "../harness/index.ts";

export interface Copies {
  /** The copies are named `copy-<from>` to `copy-<to>`. */
  from: number;
  to: number;
  /** A size in kB among the model's parameters, and how many different values the copies get for it. */
  vary?: { text: string; kinds: number };
}

/** Fills the control database with copies of a real instance's row. They have no nodes. */
export async function copyInstance(database: string, name: string, { from, to, vary }: Copies): Promise<void> {
  const rewrite = (column: string): string =>
    `replace(replace(model.${column}::text, model.deployment, copy.deployment), $4, (1001 + 2 * (n % $5)) || 'kB')::json`;
  await query(
    database,
    `insert into instances
     select made.* from instances model, generate_series($2::integer, $3) n,
       lateral (select 'howdah-' || left(md5(n::text), 16) as deployment) copy,
       lateral json_populate_record(model, json_build_object(
         'deployment', copy.deployment, 'id', md5(n::text)::uuid, 'name', 'copy-' || n,
         'parameters', ${rewrite("parameters")}, 'deployed', ${rewrite("deployed")}
       )) made
     where model.name = $1`,
    [name, from, to, vary?.text ?? "", vary?.kinds ?? 1],
  );
  await query(database, "analyze instances");
}
