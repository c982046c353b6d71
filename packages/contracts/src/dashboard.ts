import * as z from "zod";

const BLOCK_CONFIRMATION =
  "While updates are blocked, this instance gets no security fixes and its certificates are not renewed. " +
  "Keeping it up to date is then up to you.";
const TEXT_RULE = "must be a text of 1 to 2000 characters";

/** The dashboard's key at the top of the settings file. */
export const dashboardSettings = z.object({
  dashboard: z
    .strictObject({
      /** What a developer agrees to before blocking updates. Plain text, whose line breaks are kept. */
      block_confirmation: z.string(TEXT_RULE).trim().min(1, TEXT_RULE).max(2000, TEXT_RULE).default(BLOCK_CONFIRMATION),
    })
    .prefault({}),
});
export type DashboardSettings = z.infer<typeof dashboardSettings>;
