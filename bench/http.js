import assert from 'node:assert/strict'
import { get } from 'node:http'
import { connect } from 'node:net'

/** The body as it was sent. */
export function download(port, path) {
  return new Promise((resolve, reject) => {
    const onResponse = async (response) => {
      assert.equal(response.statusCode, 200, path)
      resolve(Buffer.concat(await response.toArray()))
    }
    get({ host: '127.0.0.1', port, path, headers: { 'accept-encoding': 'gzip' }, agent: false }, (response) =>
      onResponse(response).catch(reject),
    ).on('error', reject)
  })
}

/**
 * Requests a second over eight kept-alive connections. The client only counts bytes, so that the server is
 * what is measured. Every answer must be a 200 with a body of `bodyBytes`.
 */
export async function requestRate(port, path, bodyBytes, seconds) {
  const request = `GET ${path} HTTP/1.1\r\nHost: example.com\r\nAccept-Encoding: gzip\r\n\r\n`
  const startedAt = performance.now()
  let count = 0
  const drive = () =>
    new Promise((resolve, reject) => {
      let remaining = 0
      const callback = (length, buffer) => {
        if (remaining === 0) {
          const head = buffer.toString('latin1', 0, buffer.indexOf('\r\n\r\n') + 4)
          if (!head.startsWith('HTTP/1.1 200') || !head.includes(`Content-Length: ${bodyBytes}\r`))
            socket.destroy(new Error(head))
          remaining = head.length + bodyBytes
        }
        if ((remaining -= length) > 0) return
        count++
        if (performance.now() - startedAt < seconds * 1000) socket.write(request)
        else socket.end(resolve)
      }
      const socket = connect({
        host: '127.0.0.1',
        port,
        noDelay: true,
        onread: { buffer: Buffer.alloc(1 << 20), callback },
      })
      socket.on('error', reject).write(request)
    })
  await Promise.all(Array.from({ length: 8 }, drive))
  return (count * 1000) / (performance.now() - startedAt)
}
