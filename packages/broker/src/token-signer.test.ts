import { expect, test } from "vitest";
import { createTokenSigner } from "./token-signer.ts";

const key = Buffer.alloc(32, 1);
const signer = createTokenSigner(key);
const grant = { id: "t", instance: { id: "shop", deployment: "howdah-1" }, readOnly: true };
const end = new Date("2027-01-01T00:00:00Z");
const before = new Date(end.getTime() - 1);

test("any broker with the key accepts a token until it expires", async () => {
  const token = await signer.sign("api", grant, end);
  expect(await createTokenSigner(key).verify("api", token, before)).toEqual(grant);
  expect(await signer.verify("api", token, end)).toBe("expired");
  expect(await createTokenSigner(Buffer.alloc(32, 2)).verify("api", token, before)).toBe("invalid");
});

test("a token is no login link, nor the reverse", async () => {
  expect(await signer.verify("login", await signer.sign("api", grant, end), before)).toBe("invalid");
  expect(await signer.verify("api", await signer.sign("login", grant, end), before)).toBe("invalid");
});

test("a token that was edited, or has no signature, is invalid", async () => {
  const [header, claims, signature] = (await signer.sign("api", grant, end)).split(".");
  const [, writing] = (await signer.sign("api", { ...grant, readOnly: false }, end)).split(".");
  const unsigned = Buffer.from('{"alg":"none"}').toString("base64url");
  for (const token of [`${header}.${writing}.${signature}`, `${unsigned}.${claims}.`, "", "a.b.c"]) {
    expect(await signer.verify("api", token, before)).toBe("invalid");
  }
});
