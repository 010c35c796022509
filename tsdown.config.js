import { existsSync } from 'node:fs'
import { defineConfig } from 'tsdown'

const entries = {
  index: 'src/index.ts',
  express: 'src/adapters/express.ts',
  next: 'src/adapters/next.ts',
  'next-config': 'src/adapters/next-config.ts',
  stores: 'src/stores/index.ts',
  export: 'src/export/index.ts',
  read: 'src/read/index.ts',
  cli: 'src/cli/main.ts',
}
const entry = Object.fromEntries(Object.entries(entries).filter(([, file]) => existsSync(file)))
const library = Object.fromEntries(Object.entries(entry).filter(([name]) => name !== 'cli'))

// Neutral, so that the bundler adds no `node:` import of its own to the core.
const shared = { platform: 'neutral', target: 'es2022', deps: { neverBundle: [/^node:/] }, dts: true }

export default defineConfig([
  { ...shared, format: 'esm', entry },
  { ...shared, format: 'cjs', entry: library },
])
