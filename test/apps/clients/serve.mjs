import { createInterface } from "node:readline";

export async function serve(order) {
  for await (const line of createInterface({ input: process.stdin })) {
    console.log(await order(Number(line)).catch((error) => `error: ${JSON.stringify(error.message)}`));
  }
}
