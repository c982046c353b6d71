import type { ChartData } from "../src/instance/chart-data.ts";
import { type Plot, plotIn } from "./plot.ts";

const REFRESH_MS = 5000;
const TIMEOUT_MS = 10_000;

/** Gives a function to call whenever the page has changed, since the charts come and go with the nodes. */
export function watchCharts(): () => void {
  let drawn: HTMLElement | null = null;
  const look = (): void => {
    const section = document.getElementById("charts");
    if (section && section !== drawn) void feed(section);
    drawn = section;
  };
  look();
  return look;
}

async function feed(section: HTMLElement): Promise<void> {
  const plots: Plot[] = [...section.querySelectorAll("figure")].map(plotIn);
  while (section.isConnected) {
    if (!document.hidden) {
      const data = await read(section.dataset.source ?? "").catch(() => null);
      for (const plot of plots) plot.show(data);
      section.querySelector(".remark")?.replaceChildren(data?.remark ?? "");
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
  for (const plot of plots) plot.remove();
}

async function read(url: string): Promise<ChartData | null> {
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  return response.ok ? response.json() : null;
}
