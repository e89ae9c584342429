import { z } from 'zod';
import { success } from './route.js';

const count = z.coerce.number().int().positive().max(1_000_000_000);

/** The parameters of a management list. Without `page_size` it gives everything. */
export const pageParameters = { page: count.default(1), page_size: count.optional() };

export interface PageRequest {
  page: number;
  page_size?: number;
}

export function pagination({ page, page_size }: PageRequest, total: number): object {
  const pages = page_size === undefined ? 1 : Math.ceil(total / page_size);
  return {
    offset: (page - 1) * (page_size ?? total),
    limit: page_size ?? null,
    count: total,
    current_page: page,
    total_pages: pages,
    has_next: page < pages,
    has_previous: page > 1,
  };
}

export function pageOf<T>(items: readonly T[], request: PageRequest, present: (item: T) => unknown): object {
  const size = request.page_size ?? items.length;
  const shown = items.slice((request.page - 1) * size, request.page * size);
  return success('Data retrieved successfully', shown.map(present), {
    total: items.length,
    pagination: pagination(request, items.length),
  });
}
