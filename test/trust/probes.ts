// A database whose every object calls a function that tells who runs it.

/**
 * Each call goes to PostgreSQL's log. A superuser's call also leaves a file in `evidence`, if it can, and then fails
 * whatever made it, since the copies that restores and upgrades work on keep no log.
 */
export const probeFunctions = (evidence) => `
  create function public.leave_evidence(kind text) returns void language plpgsql as $$
  begin
    begin reset role; exception when others then null; end;
    execute format('copy (select session_user) to %L', '${evidence}/' || kind);
  exception when others then null;
  end $$;
  create function public.probe(kind text) returns int immutable language plpgsql as $$
  begin
    raise log 'PROBE % ran as %', kind, session_user;
    if exists (select from pg_catalog.pg_roles where rolsuper and rolname in (session_user, current_user)) then
      perform public.leave_evidence(kind);
      raise exception 'PROBE % ran as a superuser', kind;
    end if;
    return 1;
  end $$;
  create function public.probe(kind text, n int) returns int immutable language sql return n * public.probe(kind);`;

/** No table has enough rows for autovacuum, whose sessions are the superuser's by PostgreSQL's own design. */
export const PROBES = `
  create table indexed (i int, name text);
  create index by_expression on indexed ((i + probe('index')), name);
  create index by_predicate on indexed (name) where i > probe('predicate');
  create statistics computed on (probe('statistics', i)) from indexed;
  insert into indexed select n, n from generate_series(1, 5) n;

  create table generated (i int, g int generated always as (i + probe('generated')) stored,
    d int default probe('default'), check (i >= probe('check')));
  insert into generated values (1);

  create table parted (i int) partition by list (probe('partition', i));
  create table parted_1 partition of parted for values in (1);
  insert into parted values (1);

  create domain checked as int constraint positive check (probe('domain', value) > 0);
  comment on constraint positive on domain checked is 'it''s checked';
  create domain direct as int;
  alter domain direct add constraint calls_builtin check (query_to_xml('select public.probe(''builtin'')', true, true, '') is not null);
  alter domain direct add constraint holds_itself check (value < 100 or ('{1}'::direct[])[1] > 0) not valid;
  alter domain direct add constraint unproven check (value <> 7) not valid;
  create type pair as (a checked, b direct);
  create table typed (c checked, list checked[] default '{1}', p pair default '(1,1)');
  insert into typed values (1);
  alter table typed add later direct[] default '{2}';
  create table ranged (c checked) partition by range (c);
  create table ranged_1 partition of ranged for values from (1) to (10);
  create function literal(p pair default '(1,1)', out a int, out b int) immutable language sql
    begin atomic select ('{1}'::direct[])[1], 2; end;

  create function to_text(pair) returns text immutable language sql return probe('cast')::text;
  create cast (pair as text) with function to_text(pair) as implicit;
  create function same(name, text) returns boolean immutable language sql return probe('operator') = 1;
  create operator public.= (leftarg = name, rightarg = text, function = same);
  create function format(text, name) returns text language sql return probe('overload')::text;

  create function windowed(int, int) returns int immutable window language plpgsql
    as $$ begin return public.probe('window'); end $$;
  create operator public.### (leftarg = int, rightarg = int, function = windowed);
  create table operated (i int);
  create index on operated ((i + (1 ### 1)));

  grant create on schema public to pg_database_owner;
  create function given_away() returns int immutable language plpgsql as $$ begin return public.probe('given away'); end $$;
  create domain gift as int check (probe('given domain', value) > 0);
  create table gifted (i int, list gift[] default '{1}');
  create index on gifted ((i + given_away()));
  insert into gifted values (1);
  alter function given_away owner to pg_database_owner;
  alter domain gift owner to pg_database_owner;
  alter table gifted owner to pg_database_owner;

  create view viewed as select probe('view');
  create materialized view stored as select probe('materialized view') as n;
  create index on stored ((n + probe('materialized index')));

  create table guarded (i int);
  insert into guarded values (1);
  alter table guarded enable row level security, force row level security;
  create policy nobody on guarded using (probe('policy') = 0);
  create function triggered() returns trigger language plpgsql as $$ begin perform public.probe('trigger'); return new; end $$;
  create trigger each_row before insert on guarded for each row execute function triggered();

  create schema sealed;
  create table sealed.unreadable as select 'unreadable row' as text;
  revoke all on sealed.unreadable from current_user;
  revoke all on schema sealed from current_user;`;

/** For a named role, in the schema `strays`. */
export const STRAY_PROBES = `
  create function strays.own() returns int immutable language plpgsql as $$ begin return public.probe('stray index'); end $$;
  create domain strays.checked as int constraint stray_check check (public.probe('stray domain', value) > 0);
  create table strays.indexed (i int, list strays.checked[] default '{1}');
  create index on strays.indexed ((i + strays.own()));
  insert into strays.indexed values (1)`;

/** What tells that the code is whole, wherever it has been. */
export const DEFINITIONS = `
  select pg_get_functiondef(oid) as text from pg_proc where proowner in ('app_owner'::regrole, 'pg_database_owner'::regrole)
  union all
  select concat_ws(' ', contypid::regtype, conname, pg_get_constraintdef(oid), obj_description(oid)) from pg_constraint
  where contype = 'c' and contypid in (select oid from pg_type where typowner in ('app_owner'::regrole, 'pg_database_owner'::regrole))
  order by 1`;

/** Settings that an app may store, each of which would stop a session or change its results. */
export const HOSTILE_SETTINGS = (major) => ({
  default_transaction_read_only: "on",
  default_transaction_isolation: "serializable",
  default_transaction_deferrable: "on",
  statement_timeout: "1ms",
  lock_timeout: "1ms",
  idle_session_timeout: "1ms",
  idle_in_transaction_session_timeout: "1ms",
  ...(major >= 17 && { transaction_timeout: "1ms" }),
  local_preload_libraries: "nothing",
  client_encoding: "LATIN1",
  client_min_messages: "debug5",
  datestyle: "German",
  exit_on_error: "on",
  row_security: "off",
  standard_conforming_strings: "off",
  quote_all_identifiers: "on",
  check_function_bodies: "on",
  work_mem: "64kB",
});

export const storeSettings = (settings) =>
  Object.entries(settings)
    .map(([name, value]) => `alter database app set ${name} = '${value}';`)
    .join("\n");
