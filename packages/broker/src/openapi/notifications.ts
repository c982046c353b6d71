import { channelTest, notificationLog } from "@howdah/contracts";
import type { Routes } from "./route.ts";

export const NOTIFICATION_ROUTES: Routes = {
  "GET /notifications": {
    id: "listNotifications",
    summary: "List the control plane's latest 100 notifications, and how far each has come",
    answers: { 200: notificationLog },
  },
  "POST /notifications/test": {
    id: "testNotifications",
    summary: "Send a test notification on every channel, from the control plane",
    answers: { 200: channelTest.array() },
  },
  "GET /instances/{instance}/notifications": {
    id: "listNodeNotifications",
    summary: "List the nodes' latest notifications, and how far each has come",
    answers: { 200: notificationLog },
  },
  "POST /instances/{instance}/notifications/test": {
    id: "testNodeNotifications",
    summary: "Send a test notification on every channel, from every node",
    answers: { 200: channelTest.array() },
  },
};
