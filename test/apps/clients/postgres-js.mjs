// biome-ignore-all lint/correctness: the pasted code uses these names.
import postgres from "postgres";
import { serve } from "./serve.mjs";

const url = process.env.CREDENTIAL;
const sql = PASTE;

await serve(async (id) => {
  await sql`insert into orders (id, item) values (${id}, ${"thé"})`;
  return (await sql`select item from orders where id = ${id}`)[0].item;
});
