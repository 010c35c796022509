// The pages of a counted or a ranged provider, without loading any.
import { isFields } from '../check'
import { toDate } from '../entries/date'
import { FieldReader } from '../entries/field-reader'
import { toNumber } from '../entries/values'
import { MAX_SITEMAPS } from '../xml/protocol'
import { tooManyPages } from '../xml/sitemap-index'
import type { Load } from './load'
import type { Listing, PageInfo } from './provider'
import type { ProviderContext } from './types'

type Ask = (context: ProviderContext & { pageSize?: number }) => unknown

export async function listCounted(count: Ask, load: Load, rowsPerPage: number): Promise<Listing> {
  const given = await count(load.context)
  const total = toNumber(given)
  if (!Number.isInteger(total) || total < 0) {
    throw load.wrongResult(
      'its count',
      given,
      'a whole number of 0 or more, as a number, a bigint or a string',
    )
  }
  const length = Math.ceil(total / rowsPerPage)
  if (length > MAX_SITEMAPS) throw tooManyPages(`${load.label}, with ${total} rows,`)

  const listing: PageInfo[] = []
  for (let page = 1; page <= length; page++) {
    listing.push({ page, rowCount: Math.min(rowsPerPage, total - (page - 1) * rowsPerPage) })
  }
  load.urlCount = total
  return listing
}

export async function listRanged(pages: Ask, load: Load, rowsPerPage: number): Promise<Listing> {
  const reader = new FieldReader(load.site, load.problems)
  const dates = new Map<number, string | undefined>()
  let rowCount = 0

  const addPage = (row: unknown) => {
    const page = toNumber(isFields(row) ? row.page : row)
    if (page < 1 || !Number.isSafeInteger(page) || !Number.isSafeInteger(page * rowsPerPage)) {
      throw load.wrongResult('a page', row, 'like { page: 1 }, counted from 1: floor(id / pageSize) + 1')
    }
    if (++rowCount > MAX_SITEMAPS) throw tooManyPages(load.label)
    // PostgreSQL folds an unquoted alias to lower case.
    const given = isFields(row)
      ? (row.lastModified ?? row.lastmodified ?? row.last_modified ?? row.lastmod)
      : undefined
    reader.loc = `Page ${page}`
    const [date, earlier] = [reader.optional('INVALID_DATE', 'lastModified', given, toDate), dates.get(page)]
    dates.set(page, earlier && !(date && date > earlier) ? earlier : date)
    return undefined
  }
  await load.read(await pages({ ...load.context, pageSize: rowsPerPage }), addPage, 'its pages')
  return [...dates].map(([page, lastmod]) => ({ page, lastmod })).sort((a, b) => a.page - b.page)
}
