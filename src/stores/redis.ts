import type { Store } from '../cache/store'
import { checkPrefix, isKey, type StoreOptions } from './options'
import { connectionOf, type RedisClient } from './redis-clients'

const LEASE_SCRIPT = `
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
if ARGV[2] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) end
return 1`

/** A store in Redis, with leases. Connecting and closing the client are left to its owner. */
export function redisStore(
  client: RedisClient,
  options?: StoreOptions,
): Store & Required<Pick<Store, 'lease'>> {
  const redis = connectionOf(client)
  const root = checkPrefix('redisStore', options).replace(/:?$/, ':')

  return {
    async get(key) {
      return ((await redis.send(root + key, (name) => ['get', name])) as Buffer | null) ?? undefined
    },
    async set(key, value, { ttlSeconds } = {}) {
      // Both clients would send any other Uint8Array as text, or refuse it.
      const bytes = Buffer.from(value.buffer, value.byteOffset, value.length)
      const expiry = ttlSeconds === undefined ? [] : ['PX', toMs(ttlSeconds)]
      await redis.send(root + key, (name) => ['set', name, bytes, ...expiry])
    },
    async delete(key) {
      await redis.send(root + key, (name) => ['del', name])
    },
    async keys(prefix) {
      const start = redis.keyPrefix + root
      const pattern = `${(start + prefix).replace(/[\\*?[\]]/g, '\\$&')}*`
      const keys = new Set<string>() // A scan may give a key twice.
      for (const send of await redis.servers()) {
        let cursor = '0'
        do {
          const reply = (await send('scan', cursor, 'MATCH', pattern, 'COUNT', '2000')) as [Buffer, Buffer[]]
          for (const name of reply[1]) keys.add(String(name).slice(start.length))
          cursor = String(reply[0])
        } while (cursor !== '0')
      }
      // What is no key belongs to a longer prefix.
      return [...keys].filter(isKey)
    },
    async lease(key, owner, ttlSeconds) {
      const args = [owner, toMs(ttlSeconds)]
      return Number(await redis.send(root + key, (name) => ['eval', LEASE_SCRIPT, '1', name, ...args])) === 1
    },
  }
}

function toMs(seconds: number): string {
  return String(Math.ceil(seconds * 1000))
}
