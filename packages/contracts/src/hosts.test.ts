import { expect, test } from "vitest";
import { addHostRequest, parseDestination } from "./hosts.ts";

const read = (destination) =>
  addHostRequest.pick({ user: true, address: true, port: true }).safeParse(parseDestination(destination)).data;

test.each([
  ["db1", "root", "db1", 22],
  ["admin@db1.example.com:2222", "admin", "db1.example.com", 2222],
  ["fd00::1", "root", "fd00::1", 22],
  ["admin@[fd00::1]:2222", "admin", "fd00::1", 2222],
])("%s is a destination", (destination, user, address, port) => {
  expect(read(destination)).toEqual({ user, address, port });
});

test.each(["", "@db1", "db1:", "db1:ssh", "db1:70000", "-oProxyCommand=x", "-x@db1", "a b", "db1\nUser x", "%h"])(
  "%j is none",
  (destination) => {
    expect(read(destination)).toBeUndefined();
  },
);
