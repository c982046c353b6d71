import Ajv from "ajv-draft-04";
import { describe, expect, test } from "vitest";
import { parametersJsonSchema, parseParameters } from "./schema.ts";

const GOOD = {
  version: [15, "15"],
  max_connections: [10, 5000],
  work_mem: [64, "64", "64kB", "65536B", "1.5GB", "8 MB", 2147483647],
  maintenance_work_mem: ["1MB"],
  effective_cache_size: [1, "8kB", "15TB"],
  statement_timeout: [0, "0", "250ms", "30s", "5min", "24d"],
  idle_in_transaction_session_timeout: ["1h"],
  temp_file_limit: [-1, "-1", 0, "10GB"],
  log_statement: ["none", "all"],
  track_io_timing: [true, "off"],
  size: ["small"],
  locale: ["en-US", "de", "und", "de-DE-u-co-phonebk"],
  shared_buffers: ["16MB", 4096],
  idle_session_timeout: [0, "1s"],
  random_page_cost: [1.1],
  timezone: ["UTC", "Europe/Berlin", "America/Argentina/Salta"],
  default_text_search_config: ["german", "pg_catalog.simple", "public.mine"],
  install_plugins: [[], ["citext"]],
  require_tls: [true, false],
  continuous_archiving: ["enabled", "disabled"],
  archive_timeout: [0, 30, "5min"],
  restore_from: [{ instance_id: "shop" }, { instance_id: "shop", time: "2031-01-31T19:00:00+01:00" }],
};

const WRONG_FORM = {
  version: ["latest", 15.5, true],
  max_connections: [9, 5001, 10.5, "100", []],
  work_mem: [63, 2147483648, "8mb", "8 megabytes", "010MB", "8MB\n", "8MB'; --", "((agent_password))", "", {}],
  statement_timeout: [-1, "1GB", 0.5],
  temp_file_limit: [-2],
  log_statement: ["everything"],
  track_io_timing: ["maybe", 1],
  size: [1],
  locale: ["en_US.UTF-8", "C", "", "en --auth=trust"],
  max_locks_per_transaction: [63, "128"],
  max_standby_streaming_delay: [-1],
  timezone: ["PST", "+01:00", "../../etc/passwd"],
  default_text_search_config: ["englsh", "pg_catalog.mine"],
  default_transaction_isolation: ["serializable"],
  install_plugins: ["citext", [1], Array(101).fill("citext")],
  require_tls: ["true"],
  continuous_archiving: [true, "on"],
  archive_timeout: [-1, "soon"],
  restore_from: ["shop", { instance_id: "shop", at: "noon" }],
};

/** JSON Schema cannot multiply by a unit, so only the broker refuses these. */
const OUT_OF_RANGE = {
  work_mem: ["63kB", "2TB", "1B"],
  maintenance_work_mem: ["1023kB"],
  effective_cache_size: ["1kB", "16TB"],
  statement_timeout: ["25d", "-1s"],
  max_standby_streaming_delay: ["2h"],
};

const cases = (table) => Object.entries(table).flatMap(([name, values]) => values.map((value) => [name, value]));
const schema = parametersJsonSchema({ postgres: [{ major: 15, extensions: ["citext", "file_fdw"] }] }, ["small"]);
const fitsCatalog = new Ajv({ strictTypes: false }).compile(schema);

describe("the broker and the catalog's schema agree", () => {
  test.each(cases(GOOD))("%s takes %j, and null", (name, value) => {
    for (const given of [{ [name]: value }, { [name]: null }]) {
      expect(parseParameters(given).changes).toEqual(given);
      expect(fitsCatalog(given)).toBe(true);
    }
  });

  test.each(cases(WRONG_FORM))("%s refuses %j", (name, value) => {
    expect(() => parseParameters({ [name]: value })).toThrow(`Parameter ${name} must be`);
    expect(fitsCatalog({ [name]: value })).toBe(false);
  });
});

test.each(cases(OUT_OF_RANGE))("%s of %j is out of range", (name, value) => {
  expect(() => parseParameters({ [name]: value })).toThrow(`Parameter ${name} must be from`);
});

test("a refusal of restore_from names the field", () => {
  const parse = (restore_from) => () => parseParameters({ restore_from });
  expect(parse({ instance_id: "shop", time: "2031-01-31T18:00:00" })).toThrow("restore_from.time must be a time with");
  expect(parse({})).toThrow("restore_from.instance_id must be");
});

test("an unknown parameter is refused with the nearest name", () => {
  expect(() => parseParameters({ max_conections: 20 })).toThrow('Did you mean "max_connections"?');
  expect(() => parseParameters({ WORK_MEM: null })).toThrow('Did you mean "work_mem"?');
  expect(() => parseParameters(JSON.parse('{"__proto__": {}}'))).toThrow('no parameter "__proto__"');
  expect(() => parseParameters({ constructor: 1 })).toThrow('no parameter "constructor"');
});

test.each(["wal_level", "local", "fsync", "ssl", "synchronous_commit", "a"])("%s gets no far suggestion", (name) => {
  const near = { wal_level: "wal_level_logical", local: "locale" }[name];
  expect(() => parseParameters({ [name]: 1 })).toThrow(new RegExp(`(Did you mean "${near}"\\?|list them\\.)$`));
});

test.each([{ idle_session_timeout: 999 }, { timezone: "Europe/Atlantis" }, { locale: "xx-YY" }])(
  "%j has the form of a value, and is none",
  (given) => expect(() => parseParameters(given)).toThrow(" must be "),
);

test("a refusal stays short however much is wrong", () => {
  const given = Object.fromEntries(Array.from({ length: 1000 }, (_, index) => [`${index}`.padEnd(900, "x"), 1]));
  expect(() => parseParameters(given)).toThrow(/^.{1,2000}$/);
});

test("the catalog's schema is draft-04, self-contained, and offers only safe extensions", () => {
  expect(schema.$schema).toBe("http://json-schema.org/draft-04/schema#");
  expect(JSON.stringify(schema)).not.toContain("$ref");
  expect(fitsCatalog({ install_plugins: ["file_fdw"] })).toBe(false);
  expect(fitsCatalog({ version: 16 })).toBe(false);
  expect(fitsCatalog({ size: "large" })).toBe(false);
  // The broker API's limit for a schema.
  expect(JSON.stringify(schema).length).toBeLessThan(64_000);
  expect(fitsCatalog({ other: 1 })).toBe(false);
});
