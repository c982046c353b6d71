interface Pager {
  first: number;
  last: number;
  total: number;
  page: number;
  pages: number;
  hasMany: boolean;
  previous: string | null;
  next: string | null;
}

const PAGE_SIZE = 50;

export function pagerOf(total: number, page: number, size: number, hrefOf: (page: number) => string): Pager {
  const pages = Math.max(1, Math.ceil(total / size));
  return {
    first: Math.min((page - 1) * size + 1, total),
    last: Math.min(page * size, total),
    total,
    page,
    pages,
    hasMany: pages > 1,
    previous: page > 1 ? hrefOf(page - 1) : null,
    next: page < pages ? hrefOf(page + 1) : null,
  };
}

/** A page past the end gives the last, since a list can shrink under an old link. */
export function pageOf<T>(all: T[], asked: number | undefined, hrefOf: (page: number) => string): [T[], Pager] {
  const page = Math.max(1, Math.min(Math.floor(asked || 1), Math.ceil(all.length / PAGE_SIZE)));
  return [all.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE), pagerOf(all.length, page, PAGE_SIZE, hrefOf)];
}
