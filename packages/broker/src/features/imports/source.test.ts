import { describeError } from "@howdah/contracts";
import { expect, test } from "vitest";
import { parseSourceUri } from "./source.ts";

test("a URI is decoded, also as it is pasted", () => {
  expect(parseSourceUri("\uFEFF postgres://a%40b:p:%2F%23+x@db.example.com:6432/my%20db?sslmode=require\r\n")).toEqual({
    host: "db.example.com",
    port: 6432,
    username: "a@b",
    password: "p:/#+x",
    database: "my db",
    sslmode: "require",
  });
  expect(parseSourceUri("postgresql://me@[2001:db8::1]/shop")).toMatchObject({ host: "2001:db8::1", password: "" });
});

test.each([
  ...["passfile", "service", "sslkey", "options", "host", "hostaddr", "dbname"].map((name) => [
    `postgres://me:hunter2@db/shop?${name}=x`,
    `the option ${name}`,
  ]),
  ["postgres://me:hunter2@db/shop?sslrootcert=ca.pem", "--ca-file"],
  ["postgres://me:x@db/shop?hunter2", "an option"],
  ["postgres://me:hunter2@db/shop?sslmode=require&sslmode=disable", "only one sslmode"],
  ["postgres://me:hunter2@db/shop?sslmode=allow", "sslmode: must be"],
  ["postgres://me:hunter2@%2Ftmp/shop", "host: must be one"],
  ["postgres://me:hunter2@a,b/shop", "host: must be one"],
  ["postgres://me:hunter2@db:70000/shop", "port: must be"],
  ["postgres://me:hunter2@db/", "database: must be"],
  ["postgres://me:hunter2%00@db/shop", "password: must be"],
  ["postgres://me:hunter2%@db/shop", "begins no escape"],
  ["postgres://me:a@hunter2@db/shop", "percent-encode"],
  ["postgres://me:a@hunter2/b@db/shop", "percent-encode"],
  ["host=db password=hunter2", "cannot be read"],
])("%s is refused without being quoted", (uri, words) => {
  const refusal = Promise.resolve(uri).then(parseSourceUri).catch(describeError);
  return Promise.all([expect(refusal).resolves.toContain(words), expect(refusal).resolves.not.toContain("hunter2")]);
});
