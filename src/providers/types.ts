import type { EntryDefaults, EntryMetadata, SitemapEntry } from '../entries/types'

type Awaitable<T> = T | PromiseLike<T>

/** Providers never see the request: what they give is cached, and public. */
export interface ProviderContext {
  /** The resolved site's host, with its port if that is not the default. */
  host: string
  /** Without a final slash. */
  baseUrl: string
  /** Aborts when the load has failed, timed out or been stopped. */
  signal: AbortSignal
}

export interface PageContext extends ProviderContext {
  /** From 1. */
  page: number
  offset: number
  limit: number
}

type Row = SitemapEntry | null | undefined | false
export type EntryMap = ReadonlyMap<string | URL, EntryMetadata | null | undefined>
export type EntrySource = (Iterable<Row> & object) | AsyncIterable<Row> | EntryMap
export type EntryStream = (context: ProviderContext) => Awaitable<EntrySource>

export interface ProviderOptions {
  defaults?: EntryDefaults
  pageSize?: number
  ttlSeconds?: number
  hosts?: { allow: readonly string[]; deny?: never } | { deny: readonly string[]; allow?: never }
  /** `false` keeps the sitemap's `locales` from this provider. */
  locales?: false
}

export interface EntriesProvider extends ProviderOptions {
  entries:
    readonly Row[] | EntryMap | Readonly<Record<string, EntryMetadata | null | undefined>> | EntryStream
}

interface PagedProviderOptions extends ProviderOptions {
  page: (context: PageContext) => Awaitable<EntrySource>
  /** For a back end that caps a reply: `page` is called with successive offsets. */
  batchSize?: number
}

export interface CountedProvider extends PagedProviderOptions {
  count: (context: ProviderContext) => Awaitable<number | bigint | string>
}

export interface RangedProvider extends PagedProviderOptions {
  pages: (
    context: ProviderContext & { pageSize: number },
  ) => Awaitable<Iterable<{ page: number | bigint | string } & Pick<EntryDefaults, 'lastModified'>>>
}

export type SitemapProvider =
  readonly Row[] | EntryStream | EntriesProvider | CountedProvider | RangedProvider
