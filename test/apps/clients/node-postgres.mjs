// biome-ignore-all lint/correctness: the pasted code uses these names.
import pg from "pg";
import { serve } from "./serve.mjs";

const url = process.env.CREDENTIAL;
const pool = PASTE;
pool.on("error", () => {});

await serve(async (id) => {
  await pool.query("insert into orders (id, item) values ($1, $2)", [id, "thé"]);
  return (await pool.query("select item from orders where id = $1", [id])).rows[0].item;
});
