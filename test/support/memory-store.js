/** A store that several sitemaps in one process can share. `values` is open to the test, to look into and to damage. */
export function memoryStore({ leases = true } = {}) {
  const [values, holders] = [new Map(), new Map()]
  const lease = async (key, owner, ttlSeconds) => {
    const holder = holders.get(key)
    if (holder && holder.owner !== owner && holder.until > Date.now()) return false
    holders.set(key, { owner, until: Date.now() + ttlSeconds * 1000 })
    return true
  }
  return {
    values,
    pageKeys: () => [...values.keys()].filter((key) => key.includes('/sites/')).sort(),
    get: async (key) => values.get(key),
    set: async (key, value) => void values.set(key, value),
    delete: async (key) => void values.delete(key),
    keys: async (prefix) => [...values.keys()].filter((key) => key.startsWith(prefix)),
    ...(leases && { lease }),
  }
}

/** A view of a store that first awaits `before(method, key)`, which may be slow or throw. */
export function intercepted(store, before) {
  const methods = ['get', 'set', 'delete', 'keys', 'lease'].filter((name) => store[name])
  const wrap =
    (name) =>
    async (key, ...rest) => {
      await before(name, key)
      return store[name](key, ...rest)
    }
  return Object.fromEntries(methods.map((name) => [name, wrap(name)]))
}
