import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { createVault } from "./vault.ts";

const vault = createVault(randomBytes(32));

test("a sealed value hides its text, differs each time and opens again", () => {
  const sealed = vault.seal("row 1", "pässword");
  expect(sealed.includes("ssword")).toBe(false);
  expect(sealed.equals(vault.seal("row 1", "pässword"))).toBe(false);
  expect(vault.open("row 1", sealed)).toBe("pässword");
});

test("it does not open in another row or with another key", () => {
  const sealed = vault.seal("row 1", "secret");
  expect(() => vault.open("row 2", sealed)).toThrow("row 2 cannot be decrypted");
  expect(() => createVault(randomBytes(32)).open("row 1", sealed)).toThrow("cannot be decrypted");
});

test("it does not open once any byte is changed or cut off", () => {
  const sealed = vault.seal("row 1", "secret");
  for (let index = 0; index < sealed.length; index++) {
    const damaged = Buffer.from(sealed);
    damaged[index] ^= 1;
    expect(() => vault.open("row 1", damaged)).toThrow("cannot be decrypted");
    expect(() => vault.open("row 1", sealed.subarray(0, index))).toThrow("cannot be decrypted");
  }
});

test("a key of the wrong length is refused", () => {
  expect(() => createVault(randomBytes(16))).toThrow("needs 32");
});
