import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";

const folder = new URL("../../views/", import.meta.url);

it("has no view that turns escaping off, leaves an attribute unquoted, or needs what the CSP forbids", () => {
  const views = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".hbs"));
  const unsafe = /\{\{~?[{&]|=\{\{|\s(style|on\w+)=|<style|<script(?![^>]*\ssrc=)/;
  expect(views).toContain("layout.hbs");
  expect(views.filter((file) => unsafe.test(readFileSync(new URL(file, folder), "utf8")))).toEqual([]);
});
