import type { Catalog } from '../cache/catalog'
import type { CachedFile } from '../cache/contents'
import { isUnavailable } from '../cache/loader'
import type { CacheSettings, Outcome } from '../cache/shelf'
import { Visit } from '../cache/visit'
import { encodePath } from '../entries/url'
import { wrapError } from '../errors'
import { indexFileName } from '../providers/file-names'
import type { Provider } from '../providers/provider'
import type { IndexSettings } from '../providers/site-index'
import type { Site } from '../site'
import { addressOf } from './address'
import type { Sites } from './base-url'
import { notFound, textReply, type Incoming, type Reply } from './exchange'
import { fileReply } from './file-reply'
import { parsePageFile, type PageFile } from './files'

export interface RouterSettings extends IndexSettings {
  readonly providers: readonly Provider[]
  readonly sites: Sites
  readonly trustProxy: boolean | undefined
  readonly cache: CacheSettings | undefined
  readonly cacheControl: string | undefined
}

/** A request for one of our files on one of our sites. */
export interface Call {
  readonly incoming: Incoming
  readonly site: Site
  /** The URL that the site's files are served under, without a final slash. */
  readonly folder: string
  readonly visit: Visit
}

type Handler = (call: Call) => Promise<Reply>

const DEFAULT_RETRY_SECONDS = 30
const STALE_MAX_AGE_SECONDS = 60

/** Decides whether a request is ours, for which site and which file, and answers it. */
export class Router {
  private readonly indexName: string
  private warnedOfMount = false

  constructor(
    private readonly settings: RouterSettings,
    private readonly catalog: Catalog,
  ) {
    this.indexName = indexFileName(settings.name)
  }

  /** A cheap first look, for the many requests that are not ours. */
  mayAnswer(target: string): boolean {
    return target.includes(this.settings.name)
  }

  /** Gives nothing, at once where it can, for a request that is not ours. Never throws or rejects. */
  answer(incoming: Incoming): Promise<Reply | undefined> | undefined {
    if (incoming.method !== 'GET' && incoming.method !== 'HEAD') return undefined
    const path = incoming.target.replace(/[?#].*/s, '')
    const slash = path.lastIndexOf('/')
    const handler = this.handlerFor(path.slice(slash + 1))
    return handler && this.run(handler, incoming, encodePath(path.slice(0, Math.max(0, slash))))
  }

  private handlerFor(fileName: string): Handler | undefined {
    if (fileName === this.indexName) return (call) => this.index(call)
    const file = parsePageFile(fileName, this.settings.name, this.settings.providers)
    return file && ((call) => this.page(call, file))
  }

  private async run(handler: Handler, incoming: Incoming, directory: string): Promise<Reply | undefined> {
    const { sites, trustProxy } = this.settings
    const mount = encodePath(incoming.mount)
    const visit = new Visit()
    let reply: Reply
    try {
      const address = sites.only ? undefined : addressOf(incoming, trustProxy ?? incoming.trustsProxy)
      const site = sites.only ?? (address && (await sites.resolve(address, mount + directory)))
      // A proxy or a framework may have taken the site's own path off already.
      if (!site || (directory !== '' && mount + directory !== site.path && directory !== site.path))
        return undefined
      reply = await handler({ incoming, site, folder: this.folderOf(site, mount), visit })
    } catch (error) {
      reply = this.failure(error)
    }
    if (visit.isBusy) keepAlive(incoming, visit)
    return incoming.method === 'HEAD' ? { ...reply, body: undefined } : reply
  }

  private async index(call: Call): Promise<Reply> {
    const { value, outcome } = await this.catalog.index(this.settings, call.site, call.folder, call.visit)
    const shortest = this.settings.providers.reduce(
      (ttl, provider) => Math.min(ttl, provider.ttlSeconds ?? Infinity),
      Infinity,
    )
    return this.reply(value, call, outcome, Math.min(shortest, this.settings.cache?.ttlSeconds ?? 0))
  }

  private async page(call: Call, { provider, page, part }: PageFile): Promise<Reply> {
    if (page === 0 || !provider.serves(call.site)) return notFound()
    const { value, outcome } = await this.catalog.page(call.site, provider, page, call.visit)
    return this.reply(value[part - 1], call, outcome, provider.ttlSeconds)
  }

  private reply(
    file: CachedFile | undefined,
    { incoming }: Call,
    outcome: Outcome,
    ttlSeconds: number | undefined,
  ): Reply {
    return file ? fileReply(file, incoming, this.cacheControl(outcome, ttlSeconds)) : notFound()
  }

  private cacheControl(outcome: Outcome, ttlSeconds: number | undefined): string {
    const { cache, cacheControl } = this.settings
    if (cacheControl !== undefined || !cache) return cacheControl ?? 'no-store'
    // A stale copy must not start another whole term in a CDN.
    const maxAge = Math.min(
      ttlSeconds ?? cache.ttlSeconds,
      outcome === 'stale' ? STALE_MAX_AGE_SECONDS : Infinity,
    )
    return `public, max-age=${Math.floor(maxAge)}, stale-while-revalidate=${Math.floor(cache.staleSeconds)}`
  }

  /** The index must link its pages where they can be fetched, even under a mount that `baseUrl` omits. */
  private folderOf(site: Site, mount: string): string {
    if (mount === '' || site.path.toLowerCase().includes(mount.toLowerCase())) return site.baseUrl
    if (!this.warnedOfMount) {
      const message = `The sitemap is mounted at ${mount}, and may only list URLs below that. Mount it at the root, or set baseUrl to ${site.baseUrl}${mount}.`
      this.settings.reporter.warn({ code: 'MOUNT_OUTSIDE_BASE_URL', message, count: 1 })
    }
    this.warnedOfMount = true
    return site.baseUrl + mount
  }

  /** A 404 or a short 200 would tell the crawler something untrue. The cause stays on the server. */
  private failure(error: unknown): Reply {
    if (!isUnavailable(error))
      this.settings.reporter.error(wrapError('PROVIDER_FAILED', 'The sitemap could not be served', error))
    const seconds = isUnavailable(error)
      ? Math.max(1, Math.ceil((error.retryAt - Date.now()) / 1000))
      : DEFAULT_RETRY_SECONDS
    return textReply(503, 'Service Unavailable\n', { 'Retry-After': String(seconds) })
  }
}

function keepAlive(incoming: Incoming, visit: Visit): void {
  try {
    incoming.waitUntil?.(visit.settled())
  } catch {
    // The platform has no way to wait here. The work runs on for as long as the process does.
  }
}
