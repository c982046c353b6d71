import { CONTINUOUS_ARCHIVING } from "@howdah/contracts";
import { expect, test } from "vitest";
import { inheritParameters, mergeParameters, postgresConfig } from "./merge.ts";

const offer = {
  postgres: [
    { major: 17, extensions: ["citext", "hstore", "vector", "file_fdw"] },
    { major: 15, extensions: ["citext", "hstore", "ltree"] },
  ],
};
const update = (parameters, changes) => mergeParameters({ major: 15, parameters }, changes, offer);

test("an update merges, and null resets", () => {
  const { parameters } = update({ work_mem: "8MB", max_connections: 50 }, { work_mem: null, require_tls: false });
  expect(parameters).toEqual({ max_connections: 50, require_tls: false });
});

test("an update may repeat restore_from, but not change it", () => {
  const stored = { restore_from: { instance_id: "shop" } };
  expect(update(stored, structuredClone(stored)).parameters).toEqual(stored);
  expect(() => update(stored, { restore_from: { instance_id: "other" } })).toThrow("for a new instance only");
});

test("archiving reaches the nodes only where it departs from the default", () => {
  expect(postgresConfig({ continuous_archiving: "enabled", restore_from: { instance_id: "shop" } })).toEqual({});
  expect(postgresConfig({ continuous_archiving: "disabled" })).toEqual({ [CONTINUOUS_ARCHIVING]: false });
});

test("a new instance gets the highest major unless it names one on offer", () => {
  expect(mergeParameters(null, {}, offer).major).toBe(17);
  expect(mergeParameters(null, { version: "15" }, offer).major).toBe(15);
  expect(() => mergeParameters(null, { version: 16 }, offer)).toThrow("version 16 is not on offer");
});

test("the major stays when a higher one is installed, unless that is named", () => {
  expect(update({}, {}).major).toBe(15);
  expect(update({}, { version: 15 }).major).toBe(15);
  expect(update({ version: 15 }, { version: null })).toMatchObject({ major: 15, parameters: {} });
  expect(update({}, { version: "17" }).major).toBe(17);
});

test("an upgrade needs a higher major on offer, which has the installed extensions", () => {
  expect(() => update({}, { version: 14 })).toThrow("cannot be downgraded from 15 to 14");
  expect(() => update({}, { version: 16 })).toThrow("version 16 is not on offer");
  const installed = { install_plugins: ["hstore", "ltree"] };
  expect(() => update(installed, { version: 17, delete_plugins: ["ltree"] })).toThrow("are installed: ltree.");
  expect(() => update({}, { version: 17, install_plugins: ["ltree"] })).toThrow('"ltree" in install_plugins');
  expect(update({}, { version: 17, install_plugins: ["vector"] }).extensions.install).toEqual(["vector"]);
});

test("extensions add up, and delete_plugins is acted on but not stored", () => {
  expect(
    update(
      { install_plugins: ["hstore", "ltree"] },
      { install_plugins: ["hstore", "citext", "citext"], delete_plugins: ["ltree"] },
    ),
  ).toEqual({
    major: 15,
    parameters: { install_plugins: ["citext", "hstore"] },
    extensions: { install: ["citext"], remove: ["ltree"] },
  });
});

test("null removes all that install_plugins has installed", () => {
  const { parameters, extensions } = update({ install_plugins: ["hstore"] }, { install_plugins: null });
  expect([parameters, extensions]).toEqual([{}, { install: [], remove: ["hstore"] }]);
});

test("an extension must be safe, and present in the instance's own major", () => {
  expect(() => mergeParameters(null, { install_plugins: ["file_fdw"] }, offer)).toThrow("is not on offer");
  expect(() => update({}, { install_plugins: ["vector"] })).toThrow("is not on offer");
  expect(() => update({}, { delete_plugins: ["plpgsql"] })).toThrow("in delete_plugins is not on offer");
  expect(() => update({}, { install_plugins: ["ltree"], delete_plugins: ["ltree"] })).toThrow("in both");
});

test.each([
  ["vector", "the package postgresql-15-pgvector"],
  ["file_fdw", "the setting extensions.allow"],
])("the refusal of %s says how the operator offers it", (name, cure) => {
  const refusal = expect.objectContaining({ hint: expect.stringContaining(cure) });
  expect(() => update({}, { install_plugins: [name] })).toThrow(refusal);
});

test("the operator can allow more extensions, where a major has them", () => {
  const wider = { ...offer, extensions: { allow: ["file_fdw"], preload: [] } };
  expect(mergeParameters(null, { install_plugins: ["file_fdw"] }, wider).extensions.install).toEqual(["file_fdw"]);
  expect(() => mergeParameters(null, { version: 15, install_plugins: ["file_fdw"] }, wider)).toThrow("not on offer");
});

test("a setting needs a major that has it", () => {
  expect(() => update({}, { transaction_timeout: "1h" })).toThrow("needs PostgreSQL 17 or later");
  expect(update({}, { version: 17, transaction_timeout: "1h" }).major).toBe(17);
});

test("a locale needs PostgreSQL 15, and can be repeated but not changed", () => {
  const old = { postgres: [{ major: 14, extensions: [] }] };
  expect(() => mergeParameters(null, { locale: "de" }, old)).toThrow("14 cannot give a database an ICU locale");
  expect(update({ locale: "de" }, { locale: "de" }).parameters).toEqual({ locale: "de" });
  expect(update({}, { locale: null }).parameters).toEqual({});
  expect(() => update({}, { locale: "de" })).toThrow("sorted by code point");
  for (const locale of ["sv", null]) expect(() => update({ locale: "de" }, { locale })).toThrow("sorted by de");
});

test("a fork inherits what it does not give, as far as its major has it", () => {
  const parameters = {
    version: 17,
    restore_from: { instance_id: "first" },
    require_tls: true,
    work_mem: "8MB",
    lock_timeout: "1s",
    transaction_timeout: "1h",
    install_plugins: ["citext", "hstore", "vector"],
  };
  const own = { restore_from: { instance_id: "second" }, work_mem: "16MB" };
  const changes = { ...own, lock_timeout: null, delete_plugins: ["hstore"] };
  expect(inheritParameters({ major: 15, parameters }, changes, offer)).toEqual({
    major: 15,
    parameters: { ...own, require_tls: true, install_plugins: ["citext"] },
    extensions: { install: ["citext"], remove: ["hstore"] },
  });
  expect(() => inheritParameters({ major: 15, parameters }, { ...own, locale: "de" }, offer)).toThrow("cannot change");
});

test("only settings reach PostgreSQL's configuration, in a fixed order", () => {
  const config = postgresConfig({
    work_mem: "8MB",
    require_tls: true,
    version: 15,
    install_plugins: ["citext", "pg_stat_statements"],
    max_connections: 20,
  });
  expect(Object.entries(config)).toEqual([
    ["max_connections", 20],
    ["work_mem", "8MB"],
  ]);
});
