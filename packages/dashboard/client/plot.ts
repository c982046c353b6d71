import uPlot from "uplot";
import { formatBytes, formatNumber } from "../src/format.ts";
import type { ChartData } from "../src/instance/chart-data.ts";

export interface Plot {
  /** Null when the readings could not be had. */
  show(data: ChartData | null): void;
  remove(): void;
}

const MIN_SPAN_S = 300;
const FONT = "11px Inter, system-ui, sans-serif";
const BYTE_STEPS = Array.from({ length: 50 }, (_, power) => 2 ** power);
const COUNT_STEPS = Array.from({ length: 9 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

const minute = new Intl.DateTimeFormat("en-GB", { timeStyle: "short" });
const second = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const darkness = matchMedia("(prefers-color-scheme: dark)");

/** Draws into one of the overview's figures. Its caption shows the value under the pointer, or else the latest. */
export function plotIn(figure: HTMLElement): Plot {
  const { key = "", unit, absent = "" } = figure.dataset;
  const format = unit === "bytes" ? formatBytes : formatNumber;
  const part = (selector: string): HTMLElement => figure.querySelector(selector) ?? figure;
  const [area, note, reading, moment] = [part(".plot"), part(".plot p"), part(".reading"), part(".moment")];

  const caption = ({ data: [times, values = []], cursor }: uPlot): void => {
    const index = cursor.idx ?? times.length - 1;
    const [time, value] = [times[index], values[index]];
    reading.textContent = typeof value === "number" ? format(value) : "–";
    moment.textContent = time === undefined ? "" : second.format(time * 1000);
  };
  const size = (): { width: number; height: number } => ({ width: area.clientWidth, height: area.clientHeight });
  const hooks = { setCursor: [caption], setData: [caption] };
  const plot = new uPlot({ ...size(), ...looks(unit === "bytes", format), hooks }, [[], []], area);
  plot.root.role = "img";
  plot.root.ariaLabel = "No readings";

  const resizing = new ResizeObserver(() => plot.setSize(size()));
  resizing.observe(area);
  const repaint = (): void => plot.redraw(false);
  darkness.addEventListener("change", repaint);

  return {
    show(data) {
      const values = data?.values[key] ?? [];
      const known = values.filter((value) => value !== null);
      if (!data) note.textContent = "The readings could not be loaded. Trying again…";
      else note.textContent = known.length > 0 ? "" : values.length > 0 ? absent : "There are no readings yet.";
      if (known.length > 0) {
        plot.root.ariaLabel = `Lowest ${format(Math.min(...known))}, highest ${format(Math.max(...known))}`;
      }
      plot.setData([data?.times ?? [], values]);
    },
    remove() {
      resizing.disconnect();
      darkness.removeEventListener("change", repaint);
      plot.destroy();
    },
  };
}

function looks(inBytes: boolean, format: (value: number) => string): Omit<uPlot.Options, "width" | "height"> {
  const axis = { stroke: colour("--muted"), font: FONT, ticks: { show: false }, gap: 6 };
  return {
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    padding: [10, 14, 0, 0],
    scales: {
      x: { range: (_plot, first, last) => [Math.min(first, last - MIN_SPAN_S), last] },
      y: { range: (_plot, _least, most) => [0, Math.max(most * 1.15, inBytes ? 1024 : 2)] },
    },
    axes: [
      { ...axis, size: 26, space: 64, grid: { show: false }, values: labels((time) => minute.format(time * 1000)) },
      {
        ...axis,
        size: inBytes ? 52 : 40,
        space: 28,
        grid: { stroke: colour("--line"), width: 1 },
        incrs: inBytes ? BYTE_STEPS : COUNT_STEPS,
        values: labels(format),
      },
    ],
    series: [
      {},
      {
        stroke: colour("--accent"),
        fill: colour("--accent", "1f"),
        width: 1.75,
        // The latest reading gets a point, since after a gap it has no line.
        points: { show: false, fill: colour("--accent"), filter: ({ data: [times] }) => [times.length - 1] },
      },
    ],
  };
}

function labels(format: (value: number) => string): uPlot.Axis.Values {
  return (_plot, ticks) => ticks.map(format);
}

/** Looked up at each drawing, so that a change of theme reaches the canvas. */
function colour(name: string, hexOpacity = ""): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(name).trim() + hexOpacity;
}
