import { delimiter, join } from "node:path";
import { condaBinDir, NODE_MAJORS, toolDirs } from "../../scripts/setup/versions.mjs";

/**
 * Each major is upgraded to the next. The oldest pgBackRest knows no major above 15, so the oldest tools go with 14.
 * The rows with the oldest and the newest of everything also try HAProxy and S3.
 */
export const MATRIX = [
  { major: 14, upgradeTo: 15, tools: "oldest", node: NODE_MAJORS.oldest, isEdge: true },
  { major: 15, upgradeTo: 16, tools: "newest", node: NODE_MAJORS.oldest, isEdge: false },
  { major: 16, upgradeTo: 17, tools: "newest", node: NODE_MAJORS.oldest, isEdge: false },
  { major: 17, upgradeTo: 18, tools: "newest", node: NODE_MAJORS.newest, isEdge: false },
  { major: 18, upgradeTo: null, tools: "newest", node: NODE_MAJORS.newest, isEdge: true },
];

/** The options with which a Howdah sees only that row's programs. */
export function programsOf({ major, upgradeTo, tools, node }) {
  const majors = [major, upgradeTo].filter(Boolean);
  return {
    node: join(condaBinDir("nodejs", node), "node"),
    env: {
      HOWDAH_PG_BIN: majors.map((each) => condaBinDir("postgresql", each)).join(delimiter),
      PATH: [...toolDirs(tools), process.env.PATH].join(delimiter),
    },
  };
}
