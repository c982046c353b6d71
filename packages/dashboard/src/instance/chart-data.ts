/** What the browser's script gets to draw. */
export interface ChartData {
  /** In seconds since 1970, rising. */
  times: number[];
  /** By chart: one for each time, or null. */
  values: Record<string, (number | null)[]>;
  /** Says what is missing, if anything is. */
  remark: string;
}
