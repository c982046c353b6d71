import pg from "pg";
import { expect, test } from "vitest";
import { formatCredentials } from "./credentials.ts";

const endpoints = {
  host: "::1",
  port: 15000,
  nodes: [{ host: "::1", port: 15001 }],
  database: "app",
  requireTls: false,
  caCertificate: "CA",
};

test("the addresses hold an IPv6 host and any password", () => {
  const { uri, jdbc_uri, hosts } = formatCredentials(endpoints, "binding_a", "p@ss/&");
  expect(uri).toBe("postgres://binding_a:p%40ss%2F%26@[::1]:15000/app");
  expect(jdbc_uri).toBe("jdbc:postgresql://[::1]:15000/app?user=binding_a&password=p%40ss%2F%26");
  expect(hosts).toEqual(["[::1]:15001"]);
});

test("read_uri differs from the uri in its port alone, and is left out where there is none", () => {
  const { uri, read_uri } = formatCredentials(
    { ...endpoints, requireTls: true, readPort: 15002 },
    "binding_a",
    "secret",
  );
  expect(read_uri).toBe(uri.replace("15000", "15002"));
  expect(formatCredentials(endpoints, "binding_a", "secret")).not.toHaveProperty("read_uri");
});

test("with require_tls, node-postgres reads the uri as encrypted without a public CA", () => {
  const { uri, jdbc_uri } = formatCredentials({ ...endpoints, requireTls: true }, "binding_a", "secret");
  expect(new pg.Client(uri).ssl).toEqual({ rejectUnauthorized: false });
  expect(jdbc_uri).toMatch(/&sslmode=require$/);
});

test("libpq_uri and direct_uri have standard options only, and the binding's database", () => {
  const cluster = { ...endpoints, requireTls: true, nodes: [1, 2].map((n) => ({ host: `db${n}`, port: 5432 })) };
  const parameters = { database: "reports", uri_format: "libpq" };
  const { uri, libpq_uri, direct_uri, name } = formatCredentials(cluster, "binding_a", "secret", parameters);
  expect([uri, name]).toEqual([libpq_uri, "reports"]);
  expect(libpq_uri).toBe("postgresql://binding_a:secret@[::1]:15000/reports?sslmode=require");
  expect(direct_uri).toBe(
    "postgresql://binding_a:secret@db1:5432,db2:5432/reports?target_session_attrs=read-write&sslmode=require&connect_timeout=2",
  );
});
