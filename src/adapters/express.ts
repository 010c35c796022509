import { engineOf, type Engine } from '../engine'
import { notFound } from '../http/exchange'
import type { SitemapOptions } from '../options'
import { controlsOf, toEngine, type SitemapControls } from '../sitemap'
import { fromNode, sendReply, type NodeRequest, type NodeResponse } from './node'

/** Without `next`, as a `node:http` listener, it answers 404 to what is not ours. */
export interface SitemapMiddleware extends SitemapControls {
  (request: NodeRequest, response: NodeResponse, next?: (error?: unknown) => void): void
}

/** What Express and Connect add to a request. */
interface Additions {
  originalUrl?: string
  baseUrl?: string
  app?: { get?(setting: string): unknown }
  socket?: { remoteAddress?: string } | null
}

/** Middleware for Express 4 and 5, Connect and `node:http`. */
export function sitemap(optionsOrSitemap: SitemapOptions | SitemapControls): SitemapMiddleware {
  const engine = toEngine(optionsOrSitemap)
  const { router } = engine
  let isJustMade = !engineOf(optionsOrSitemap)
  queueMicrotask(() => (isJustMade = false))

  const middleware = (request: NodeRequest, response: NodeResponse, next?: (error?: unknown) => void) => {
    if (isJustMade) noteMadeInRequest(engine)
    const answer = router.mayAnswer(request.url ?? '')
      ? router.answer(fromNode(request, mountOf(request), () => trustsProxy(request)))
      : undefined
    if (!answer && next) return next()
    Promise.resolve(answer)
      .then((reply) => (!reply && next ? next() : sendReply(response, reply ?? notFound())))
      .catch((error: unknown) => (next ? next(error) : response.destroy()))
  }
  return Object.assign(middleware, controlsOf(engine))
}

let madeInRequestCount = 0

/** A few may be a lazy start. More means one for each request, none of which ever has a warm cache. */
function noteMadeInRequest({ settings }: Engine): void {
  if (++madeInRequestCount !== 20) return
  const message =
    'sitemap() is being called for each request, so nothing is cached. Call it once, outside the handler.'
  settings.reporter.warn({ code: 'CREATED_PER_REQUEST', message, count: madeInRequestCount })
}

function mountOf(request: NodeRequest): string {
  const { baseUrl } = request as Additions
  if (baseUrl !== undefined) return baseUrl
  // Connect has no baseUrl.
  const { originalUrl = '', url = '' } = request as NodeRequest & Additions
  return originalUrl.startsWith('/') && originalUrl.endsWith(url) ? originalUrl.slice(0, -url.length) : ''
}

/** Express compiles every form of `trust proxy` to this function, and asks it the same way. */
function trustsProxy({ app, socket }: Additions): boolean {
  const trusts = app?.get?.('trust proxy fn') as
    ((address: string | undefined, hop: number) => boolean) | undefined
  return typeof trusts === 'function' && trusts(socket?.remoteAddress, 0)
}
