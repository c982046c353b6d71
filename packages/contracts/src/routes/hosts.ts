import * as z from "zod";
import { accepted } from "../admin.ts";
import {
  addHostRequest,
  drainRequest,
  hostChange,
  hostKeys,
  hostSummary,
  removeHostRequest,
  sshEndpoint,
} from "../hosts.ts";
import { NO_FIELDS, type Routes } from "./route.ts";

export const HOST_ROUTES = {
  "GET /hosts": {
    id: "listHosts",
    summary: "List the hosts, with their states and nodes",
    answers: { 200: z.array(hostSummary) },
  },
  "POST /host-keys": {
    id: "scanHostKeys",
    summary: "Read the SSH keys that a machine offers, to confirm one before it is added",
    body: sshEndpoint,
    answers: { 200: hostKeys },
  },
  "POST /hosts": {
    id: "addHost",
    summary: "Check a machine, install what nodes need, and add it as a host",
    body: addHostRequest,
    answers: { 200: hostChange },
  },
  "POST /hosts/{host}/drain": {
    id: "drainHost",
    summary: "Move a host's nodes, or only its primaries, to other hosts",
    body: drainRequest.optional(),
    answers: { 200: hostChange },
  },
  "POST /hosts/{host}/undrain": {
    id: "undrainHost",
    summary: "Let a drained host take nodes again",
    body: NO_FIELDS,
    answers: { 200: hostChange },
  },
  "POST /hosts/{host}/remove": {
    id: "removeHost",
    summary: "Remove an empty host, or give up a lost one and rebuild its nodes elsewhere",
    body: removeHostRequest.optional(),
    answers: { 200: hostChange },
  },
  "POST /instances/{instance}/move": {
    id: "moveInstance",
    summary: "Move an instance's nodes off the control plane's machine, and off drained and lost hosts",
    body: NO_FIELDS,
    answers: { 202: accepted },
  },
} satisfies Routes;
