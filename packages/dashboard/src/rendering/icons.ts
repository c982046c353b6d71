const RING = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0";

/** Strokes on a grid of 24. */
export const ICONS = {
  alert: "M12 4 2.5 20h19zM12 10v4M12 17v.01",
  busy: "M21 12a9 9 0 1 1-9-9",
  check: "m5 12.5 4.5 4.5L19 7.5",
  clock: `${RING}M12 7v5l3 2`,
  cross: "M6 6l12 12M18 6 6 18",
  dash: "M6 12h12",
  database: "M4 6a8 3 0 1 0 16 0a8 3 0 1 0-16 0v12a8 3 0 0 0 16 0V6M4 12a8 3 0 0 0 16 0",
  info: `${RING}M12 11v5M12 8v.01`,
  layers: "m12 3 9 5-9 5-9-5zM3 12.5l9 5 9-5M3 17l9 5 9-5",
  list: "M9 6h11M9 12h11M9 18h11M4 6v.01M4 12v.01M4 18v.01",
  lock: "M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4",
  play: "M8 5v14l11-7z",
  restart: "M20 12a8 8 0 1 1-2.5-5.8L20 8.5M20 3.5v5h-5",
  search: "M4 11a7 7 0 1 0 14 0a7 7 0 1 0-14 0M16 16l5 5",
  stop: "M6 6h12v12H6z",
  swap: "M4 8h16M16 4l4 4-4 4M20 16H4M8 12l-4 4 4 4",
  up: "M12 20V5M6 11l6-6 6 6",
} as const;
export type Icon = keyof typeof ICONS;
