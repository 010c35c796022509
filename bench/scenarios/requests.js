// Over HTTP, with the server in a process of its own.
import { download, requestRate } from '../http.js'
import { interleave, mapValues, median, startServer, time } from '../measure.js'
import { verifyPage } from '../verify.js'

/** The last page of a million, as the first request that a new process gets. */
export async function million() {
  const coldStart =
    (app, path, pageSize = 50_000) =>
    async () => {
      const server = await startServer(app, 1_000_000)
      await server.vitals()
      const { ms, output } = await time(() => download(server.ports.app, path))
      const vitals = await server.vitals()
      await server.stop()
      verifyPage(output, 1_000_000 - pageSize, pageSize)
      return { ms, ...vitals }
    }
  const tasks = {
    array: coldStart('array', '/sitemap-products-20.xml'),
    yielded: coldStart('yielded', '/sitemap-products-20.xml'),
    defaults: coldStart('defaults', '/sitemap-products-100.xml', 10_000),
    peer: coldStart('peer', '/sitemap-19.xml'),
  }
  return mapValues(await interleave(tasks, 5), (runs) =>
    mapValues(runs[0], (_, key) => median(runs.map((run) => run[key]))),
  )
}

export async function warm() {
  const [server, peer] = [await startServer('warm', 10_000), await startServer('peer', 10_000)]
  const { ours, buffer, without } = server.ports
  const rate = async (port, path, seconds = 0.25) => {
    const body = await download(port, path)
    if (path !== '/hello') verifyPage(body, 0, 10_000)
    return () => requestRate(port, path, body.length, seconds)
  }
  const page = '/sitemap-products-1.xml'
  const tasks = [
    {
      ours: await rate(ours, page),
      buffer: await rate(buffer, page),
      peer: await rate(peer.ports.app, '/sitemap.xml'),
    },
    { with: await rate(ours, '/hello'), without: await rate(without, '/hello') },
  ]
  const rates = { ...(await interleave(tasks[0], 121, 8)), ...(await interleave(tasks[1], 121, 8)) }
  await Promise.all([server.stop(), peer.stop()])
  return mapValues(rates, median)
}
