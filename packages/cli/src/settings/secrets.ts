// The secrets that processes without a common data dir are given, in place of generated ones.
import * as z from "zod";

const login = z
  .strictObject({
    username: z
      .string("must be text")
      .regex(/^[^:\p{Cc}]+$/u, "must not be empty, nor hold a colon")
      .optional(),
    password: z.string("must be text, in quotes").min(16, "must have at least 16 characters").optional(),
  })
  .prefault({});

export const secretSettings = z
  .strictObject({
    encryption_key: z.string("must be text, in quotes").min(32, "must have at least 32 characters").optional(),
    broker: login,
    operator: login,
  })
  .prefault({});
export type SecretSettings = z.infer<typeof secretSettings>;

type Override = (given: SecretSettings, text: string) => SecretSettings;

export const SECRET_ENVIRONMENT: Record<string, Override> = {
  HOWDAH_ENCRYPTION_KEY: (given, encryption_key) => ({ ...given, encryption_key }),
  HOWDAH_BROKER_USERNAME: (given, username) => ({ ...given, broker: { ...given.broker, username } }),
  HOWDAH_BROKER_PASSWORD: (given, password) => ({ ...given, broker: { ...given.broker, password } }),
  HOWDAH_OPERATOR_USERNAME: (given, username) => ({ ...given, operator: { ...given.operator, username } }),
  HOWDAH_OPERATOR_PASSWORD: (given, password) => ({ ...given, operator: { ...given.operator, password } }),
};
