// node-redis and ioredis, alone or in a cluster, behind one way to send a command.
import { hasMethods } from '../check'
import { wrongClient } from './options'

/** A client of node-redis or of ioredis. */
export interface RedisClient {
  sendCommand(...args: never[]): unknown
}

type Argument = string | Buffer
/** Strings in the reply come as Buffers. */
type Send = (command: 'get' | 'set' | 'del' | 'eval' | 'scan', ...args: Argument[]) => Promise<unknown>

export interface Connection {
  /** The client's own `keyPrefix`, which neither client puts on a SCAN's pattern or takes off its results. */
  readonly keyPrefix: string
  /** Sends a command about one key. `build` gets that key as it is to be written in the command. */
  send(key: string, build: (key: string) => Parameters<Send>): Promise<unknown>
  /** Each server that holds keys. */
  servers(): Promise<Send[]>
}

interface IoRedis extends Record<`${Parameters<Send>[0]}Buffer`, (...args: Argument[]) => Promise<unknown>> {
  options: { keyPrefix?: Argument }
  ping(): Promise<unknown>
  nodes?(role: 'master'): IoRedis[]
}

interface NodeRedis {
  sendCommand(...args: unknown[]): Promise<unknown>
  options?: { keyPrefix?: Argument }
  /** Pools, clusters and sentinels have no `options`. */
  _keyPrefix?: Argument
  masters: unknown[]
  nodeClient?(master: unknown): NodeRedis | Promise<NodeRedis>
}

/** As node-redis 4 asks for Buffers, and as later versions do: 36 is RESP's `$`, a bulk string. */
const AS_BUFFERS = { returnBuffers: true, typeMapping: { 36: Buffer } }

export function connectionOf(client: RedisClient): Connection {
  if (hasMethods(client, 'getBuffer', 'evalBuffer')) return ioRedis(client as unknown as IoRedis)
  if (hasMethods(client, 'sendCommand', 'connect')) return nodeRedis(client as NodeRedis)
  throw wrongClient('redisStore', client, 'a client of node-redis (the "redis" package) or of ioredis')
}

function ioRedis(client: IoRedis): Connection {
  // Not callBuffer, which loses the command's name under enableAutoPipelining.
  const sendTo =
    (server: IoRedis): Send =>
    (command, ...args) =>
      server[`${command}Buffer`](...args)
  return {
    keyPrefix: String(client.options.keyPrefix ?? ''),
    send: (key, build) => sendTo(client)(...build(key)),
    async servers() {
      if (client.nodes) await client.ping() // A cluster knows its nodes only once it has connected.
      return (client.nodes?.('master') ?? [client]).map(sendTo)
    },
  }
}

function nodeRedis(client: NodeRedis): Connection {
  // sendCommand leaves this to its caller.
  const keyPrefix = String(client.options?.keyPrefix ?? client._keyPrefix ?? '')
  // Before the command, a cluster takes the key to route by. It and a sentinel take "may a replica answer".
  const sendTo =
    (server: NodeRedis, key?: string): Send =>
    (...command) => {
      const routing = server.nodeClient ? [key, false] : hasMethods(server, 'getMasterNode') ? [false] : []
      return server.sendCommand(...routing, command, AS_BUFFERS)
    }
  return {
    keyPrefix,
    send: (key, build) => sendTo(client, keyPrefix + key)(...build(keyPrefix + key)),
    async servers() {
      if (!client.nodeClient) return [sendTo(client)]
      return Promise.all(client.masters.map(async (node) => sendTo(await client.nodeClient!(node))))
    },
  }
}
