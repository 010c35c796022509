import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { request } from 'node:http'
import { createServer } from 'node:net'

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await new Promise((resolve) => server.close(resolve))
  return port
}

/** Starts a program, and resolves once it has printed something that matches `ready`. */
export async function startProcess(command, args, { ready, env, ...options }) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...env } })
  const exited = new Promise((resolve) => child.on('exit', resolve))
  let output = ''
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => ready.test((output += chunk)) && resolve())
    }
    child.on('error', reject).on('close', () => reject(new Error(`${command} ended early:\n${output}`)))
  })
  const stop = (signal = 'SIGTERM') => (child.kill(signal), exited)
  return { child, stop, output: () => output }
}

/** A request to this machine that sends its headers as given and leaves the body as it came. */
export function rawRequest(port, path, headers = {}, method = 'GET') {
  return new Promise((resolve, reject) => {
    const onResponse = (response) =>
      response
        .toArray()
        .then(
          (chunks) =>
            resolve({ status: response.statusCode, headers: response.headers, body: Buffer.concat(chunks) }),
          reject,
        )
    request({ host: '127.0.0.1', port, path, headers, method, agent: false }, onResponse)
      .on('error', reject)
      .end()
  })
}
