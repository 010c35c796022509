import { fork } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

/** Runs each of `tasks` once a round, in a new order each time, and gives every task's results. */
export async function interleave(tasks, rounds, warmUps = 0) {
  const results = mapValues(tasks, () => [])
  for (let round = -warmUps; round < rounds; round++) {
    const place = (name) => createHash('sha1').update(`${round} ${name}`).digest().readUInt32BE()
    for (const name of Object.keys(tasks).sort((a, b) => place(a) - place(b))) {
      const result = await tasks[name]()
      if (round >= 0) results[name].push(result)
    }
  }
  return results
}

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]))

/** Milliseconds, after a collection and a pause for its sweeping, so that nobody pays for another's garbage. */
export async function time(work) {
  globalThis.gc?.()
  await sleep(50)
  const startedAt = performance.now()
  const output = await work()
  return { ms: performance.now() - startedAt, output }
}

/** Starts one of the apps of server.js in a process of its own. */
export async function startServer(app, ...args) {
  const child = fork(new URL('server.js', import.meta.url), [app, ...args], {
    execArgv: [],
    env: { ...process.env, NODE_ENV: 'production' },
  })
  const died = once(child, 'exit').then(([code]) =>
    Promise.reject(new Error(`The ${app} server exited with ${code}`)),
  )
  died.catch(() => {})
  const next = async () => (await Promise.race([once(child, 'message'), died]))[0]
  const ports = await next()
  return {
    ports,
    /** Its peak memory, and its longest stall since it was last asked. */
    vitals: () => (child.send('vitals'), next()),
    stop: () => (child.kill(), died.catch(() => {})),
  }
}
