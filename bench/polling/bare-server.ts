// The baseline: express, node-postgres and one lookup by primary key, with no login and no checks. Prints its URL.
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import express from "express";
import pg from "pg";

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 10 });
const app = express().disable("x-powered-by").disable("etag");
app.get("/v2/service_instances/:instance/last_operation", async (request, response) => {
  const { rows } = await pool.query("select state, description from operations where id = $1", [
    request.query.operation,
  ]);
  response.json(rows[0]);
});
const server = createServer(app).listen(0, "127.0.0.1", () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
