// What the parameter `size` chooses from.
import * as z from "zod";

export const sizeName = z.string().regex(/^[a-z0-9-]{1,63}$/, "may hold only lower-case letters, digits and dashes");

const cloudName = z.string().regex(/^[\w.-]{1,255}$/, "must be a name from the cloud config");

/** What each node of an instance gets. */
const size = z.strictObject({
  memory_mb: z
    .int()
    .min(256)
    .max(2 ** 24),
  cpus: z.number().min(0.1).max(1024),
  disk_mb: z
    .int()
    .min(128)
    .max(2 ** 30),
  /** Entries of a BOSH cloud config. Both default to the size's name. */
  vm_type: cloudName.optional(),
  disk_type: cloudName.optional(),
});
export type Size = z.infer<typeof size>;

export const sizes = z.record(sizeName, size).prefault({
  small: { memory_mb: 1024, cpus: 1, disk_mb: 10_240 },
  medium: { memory_mb: 4096, cpus: 2, disk_mb: 51_200 },
  large: { memory_mb: 16_384, cpus: 4, disk_mb: 204_800 },
});
