// The two things that are cached, and how each is measured and stored.
import type { Listing } from '../providers/provider'
import type { XmlFile } from '../xml/body'
import type { Bytes } from '../xml/gzip-format'
import { newestLastmod } from '../xml/time'
import type { StoredPageInfo } from './store'

export interface CachedFile extends XmlFile {
  /** When its content last changed: whole seconds, in epoch milliseconds. */
  readonly changedAt: number
  readonly urlCount?: number
  readonly lastmod?: string | undefined
}

/** A page's file and its overflow. */
export type Page = readonly CachedFile[]

export interface Contents<T> {
  sizeOf(value: T): number
  split(value: T): {
    json: unknown
    bodies?: Bytes[]
    summary?: Pick<StoredPageInfo, 'urlCount' | 'byteCount' | 'lastModified'>
  }
  join(json: unknown, bodies: readonly Bytes[]): T
}

/** About what the objects around a value take, so that a flood of tiny ones is bounded too. */
const OVERHEAD_BYTES = 1_024

export const LISTINGS: Contents<Listing> = {
  sizeOf: (listing) => OVERHEAD_BYTES + 100 * listing.length,
  split: (listing) => ({ json: listing }),
  join: (json) => json as Listing,
}

export const PAGES: Contents<Page> = {
  sizeOf: (files) => files.reduce((sum, file) => sum + OVERHEAD_BYTES + file.gzip.length, 0),
  split(files) {
    const newest = newestLastmod(files)
    return {
      json: files.map((file) => ({ ...file, gzip: undefined })),
      bodies: files.map((file) => file.gzip),
      summary: {
        urlCount: files.reduce((sum, file) => sum + (file.urlCount ?? 0), 0),
        byteCount: files.reduce((sum, file) => sum + file.byteCount, 0),
        lastModified: newest ? new Date(newest) : undefined,
      },
    }
  },
  join: (json, bodies) => bodies.map((gzip, index) => ({ ...(json as Page)[index], gzip }) as CachedFile),
}

/** A file that is as it was keeps its date. A changed one gets a later one, even within the same second. */
export function dated(files: readonly XmlFile[], previous: Page | undefined): Page {
  const now = Math.floor(Date.now() / 1000) * 1000
  return files.map((file, index) => {
    const before = previous?.[index]
    const changedAt =
      before?.hash === file.hash ? before.changedAt : Math.max(now, (before?.changedAt ?? 0) + 1000)
    return { ...file, changedAt }
  })
}
