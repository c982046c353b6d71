import { expect, test } from "vitest";
import { connectionOf } from "./database.ts";

test.each([
  ["postgresql://me:p%40ss@db:5432/x", "postgresql://me@db:5432/x"],
  ["postgres://me@db/x?password=p%40ss&sslmode=no-verify", "postgres://me@db/x?sslmode=require"],
  ["postgres://me:p%40ss@db/x?application_name=a%20b", "postgres://me@db/x?application_name=a%20b"],
])("the password of %s goes by the environment alone", (given, bare) => {
  expect(connectionOf(given)).toMatchObject({ argument: `--dbname=${bare}`, env: { PGPASSWORD: "p@ss" } });
});
