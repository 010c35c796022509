// To and from node:http. Typed by shape, so that neither Node's types nor a framework's are needed.
import type { Incoming, Reply } from '../http/exchange'

export interface NodeRequest {
  method?: string | undefined
  url?: string | undefined
  headers: Record<string, string | string[] | undefined>
  socket?: object | null
}

export interface NodeResponse {
  statusCode: number
  readonly headersSent: boolean
  readonly destroyed: boolean
  getHeader(name: string): unknown
  setHeader(name: string, value: string): unknown
  write(chunk: Uint8Array): boolean
  end(chunk?: Uint8Array): unknown
  destroy(): unknown
  on(event: 'drain' | 'close', listener: () => void): unknown
}

export function fromNode(request: NodeRequest, extras: Partial<Incoming>): Incoming {
  const { headers, socket } = request
  return {
    method: request.method ?? 'GET',
    // A request may name its target as a whole URL (RFC 9112 section 3.2.2).
    target: (request.url ?? '/').replace(/^https?:\/\/[^/?]*/i, ''),
    mount: '',
    isSecure: Boolean(socket && 'encrypted' in socket && socket.encrypted),
    trustsProxy: false,
    mayCompress: true,
    header: (name) => (headers[name] ?? (name === 'host' ? headers[':authority'] : undefined))?.toString(),
    ...extras,
  }
}

export async function sendReply(response: NodeResponse, { status, headers, body }: Reply): Promise<void> {
  if (response.headersSent) return // Something else, such as a time-out, has answered meanwhile.
  response.statusCode = status
  for (const [name, value] of Object.entries(headers)) {
    const earlier = name === 'Vary' ? (response.getHeader(name) as string | undefined) : undefined
    response.setHeader(name, earlier ? `${earlier}, ${value}` : value)
  }
  if (!body || !(Symbol.asyncIterator in body)) return void response.end(body)

  // Listening once, since compression middleware redirects `on` but cannot take a listener off again.
  let resume: () => void
  for (const event of ['drain', 'close'] as const) response.on(event, () => resume?.())
  try {
    for await (const chunk of body) {
      if (response.destroyed) return
      if (!response.write(chunk)) await new Promise<void>((resolve) => (resume = resolve))
    }
    response.end()
  } catch {
    response.destroy() // A cut-off body must not look complete.
  }
}
