/** A peer that sends notifications too, and has just answered. */
export interface Companion {
  id: string;
  seesPrimary: boolean;
}

export interface Company {
  self: string;
  /** The primary that this node is or hears, serving or not. */
  leader: string | null;
  companions: readonly Companion[];
}

/** One of any nodes that can talk speaks for them all: the primary or, where none of them sees one, the lowest id. */
export function isSpeaker({ self, leader, companions }: Company): boolean {
  if (leader !== null) return leader === self;
  return companions.every(({ id, seesPrimary }) => !seesPrimary && self < id);
}
