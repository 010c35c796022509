import { checkKeys, checkSignal, isFields } from '../check'
import type { UrlInput } from '../entries/types'
import { hrefOf } from '../entries/url'
import { SitemapError } from '../errors'
import { parseUrl } from '../site'
import { groupUrls, type Group, type UrlRules } from './groups'
import { submit, type Answer } from './submit'

export interface IndexNowOptions {
  /** 8 to 128 letters, digits and dashes. Keep it secret. */
  key: string
  /** `https://api.indexnow.org/indexnow` by default, which passes URLs on to every engine that takes part. */
  endpoint?: string | URL | undefined
}

type ChangedUrl = UrlInput | { readonly url: UrlInput }
export type ChangedUrls = ChangedUrl | Iterable<ChangedUrl> | AsyncIterable<ChangedUrl>

export interface NotifyOptions {
  /** The site that paths are on, where there are several. */
  host?: string | undefined
  signal?: AbortSignal | undefined
}

export interface NotifyReport {
  urlCount: number
  /** `status` is 200, or 202 while the engine has yet to check the key. */
  batches: { host: string; urlCount: number; status: number }[]
}

interface NotifierSettings extends UrlRules {
  readonly timeoutSeconds: number
}

const DEFAULT_ENDPOINT = 'https://api.indexnow.org/indexnow'
const MAX_BATCH_URLS = 10_000

/** No message here shows a value, since any of them may be the key. */
export function checkIndexNow(option: unknown, settings: NotifierSettings): Notifier | undefined {
  if (option === undefined || option === false) return undefined
  if (!isFields(option)) throw invalid('indexNow must be an object, as in { key: process.env.INDEXNOW_KEY }.')
  const { key, endpoint = DEFAULT_ENDPOINT } = checkKeys('indexNow', option, ['key', 'endpoint'])
  if (typeof key !== 'string' || !/^[A-Za-z0-9-]{8,128}$/.test(key)) {
    const found = typeof key === 'string' ? `a text of ${key.length} characters` : key ? 'no text' : 'missing'
    throw invalid(
      `indexNow.key is ${found}. It must be 8 to 128 letters, digits and dashes. Make one with: openssl rand -hex 16`,
    )
  }
  const url = parseUrl(typeof endpoint === 'string' ? endpoint : (hrefOf(endpoint) ?? ''))
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password)
    throw invalid(
      `indexNow.endpoint must be an http or https URL with no password, such as ${DEFAULT_ENDPOINT}.`,
    )
  return new Notifier(key, url.href, settings)
}

function invalid(message: string): SitemapError {
  return new SitemapError('INVALID_OPTION', message)
}

/** Tells search engines which URLs have changed. */
export class Notifier {
  // Private to the language, so that logging the middleware does not print it.
  readonly #key: string
  private readonly running = new Set<AbortController>()
  private closed: SitemapError | undefined

  constructor(
    key: string,
    private readonly endpoint: string,
    private readonly settings: NotifierSettings,
  ) {
    this.#key = key
  }

  get key(): string {
    return this.#key
  }

  async notify(urls: ChangedUrls, options: NotifyOptions = {}): Promise<NotifyReport> {
    const { host } = checkKeys("notify's second argument", options, ['host', 'signal'])
    const signal = checkSignal(options.signal)
    if (this.closed) throw this.closed
    signal?.throwIfAborted()
    const run = new AbortController()
    const abort = () => run.abort(signal?.reason)
    signal?.addEventListener('abort', abort)
    this.running.add(run)
    try {
      return await this.send(await groupUrls(urls, host, this.settings), run.signal)
    } finally {
      this.running.delete(run)
      signal?.removeEventListener('abort', abort)
    }
  }

  close(): void {
    this.closed ??= new SitemapError('CLOSED', 'notify() was stopped, because the sitemap is closed.')
    for (const run of this.running) run.abort(this.closed)
  }

  /** A host that is refused does not hold up the others. An endpoint that is down or overloaded does. */
  private async send(groups: readonly Group[], signal: AbortSignal): Promise<NotifyReport> {
    const report: NotifyReport = { urlCount: 0, batches: [] }
    const failures: (Answer & { host: string })[] = []
    for (const { host, folder, urls } of groups) {
      if (failures.at(-1)?.isTemporary) break
      const all = [...urls]
      for (let start = 0; start < all.length; start += MAX_BATCH_URLS) {
        const urlList = all.slice(start, start + MAX_BATCH_URLS)
        const batch = { host, key: this.#key, keyLocation: `${folder}/${this.#key}.txt`, urlList }
        const answer = await submit(this.endpoint, batch, this.settings.timeoutSeconds, signal)
        if (answer.problem || !answer.status) {
          failures.push({ ...answer, host })
          break
        }
        report.urlCount += urlList.length
        report.batches.push({ host, urlCount: urlList.length, status: answer.status })
      }
    }
    if (failures.length === 0) return report

    const total = groups.reduce((sum, { urls }) => sum + urls.size, 0)
    const reasons = failures.map(({ host, problem }) => `For ${host}: ${problem}.`).join(' ')
    const cause = failures.at(-1)?.cause
    throw new SitemapError(
      'INDEXNOW_FAILED',
      `IndexNow took ${report.urlCount} of ${total} URLs. ${reasons}`,
      cause ? { cause } : undefined,
    )
  }
}
