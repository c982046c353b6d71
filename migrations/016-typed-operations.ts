import type { Knex } from "knex";

/** Steps and pending updates were stored as sentences. These patterns are the wording of every earlier format. */
const NODE_STEP = String.raw`^(\w+)ing node ([a-z0-9-]+)`;
const SWITCHOVER = "^Switching over from ([a-z0-9-]+)";
const UPDATE = String.raw`(\w+) (\S+) (\S+) -> (\S+) \(impact: (\w+)\)`;
const APPLIES = String.raw` ?Applies: ((?:${UPDATE}(?:; )?)+)\.$`;

const STEP_BY_VERB = {
  Check: "check",
  Creat: "create",
  Detach: "detach",
  Recreat: "recreate",
  Reload: "reload",
  Remov: "remove",
  Restart: "restart",
  Start: "start",
  Stopp: "stop",
  Updat: "update",
};

export async function up(db: Knex): Promise<void> {
  await db.raw(`
    alter table operations rename steps to step_texts;
    alter table operations add steps jsonb not null default '[]', add remarks text[] not null default '{}';
    alter table operations add generation float8 not null default 0, add layout json;
    alter table events add updates jsonb not null default '[]';
  `);
  await db.raw(
    `update operations set steps = (
       select jsonb_agg(
         jsonb_strip_nulls(jsonb_build_object(
           'step', case
             when text = 'Rolling back to what was deployed before' then 'roll-back'
             when text ~ :switchover then 'switch-over'
             else cast(:verbs as jsonb) ->> (regexp_match(text, :nodeStep))[1]
           end,
           'node', coalesce((regexp_match(text, :switchover))[1], (regexp_match(text, :nodeStep))[2]),
           'text', text
         )) order by place)
       from unnest(step_texts) with ordinality as each (text, place)
     ) where cardinality(step_texts) > 0`,
    { nodeStep: NODE_STEP, switchover: SWITCHOVER, verbs: JSON.stringify(STEP_BY_VERB) },
  );
  await db.raw(
    `update events set detail = regexp_replace(detail, :applies, ''), updates = (
       select jsonb_agg(
         jsonb_build_object(
           'type', part[1], 'name', part[2], 'current_version', nullif(part[3], 'none'),
           'version', nullif(part[4], 'none'), 'impact', part[5]
         ) order by place)
       from regexp_matches((regexp_match(detail, :applies))[1], :update, 'g') with ordinality as each (part, place)
     ) where outcome = 'accepted' and detail ~ :applies`,
    { applies: APPLIES, update: UPDATE },
  );
  await db.raw("alter table operations drop step_texts");
}
