import { existsSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { isFields, isPlainObject, type Fields } from '../check'
import { engineOf, type Engine } from '../engine'
import { show, SitemapError } from '../errors'
import { wait } from '../read/input/wait'
import { toEngine, type SitemapControls } from '../sitemap'
import { UsageError, type Command, type Invocation } from './command'
import { adoptNextBuild } from './next-build'

const FILE_NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `sitemap.config.${extension}`)

export const CONFIG_FLAGS: Command['flags'] = {
  config: { short: 'c', value: 'file', help: 'The config module. Default: sitemap.config.ts, .js or .mjs' },
  sitemap: { value: 'name', help: "Which of the module's exports to use, if it has several sitemaps" },
}

export interface Config {
  readonly file: string
  readonly exports: Fields
  readonly engine: Engine
}

export async function loadConfig({ flags, signal }: Invocation): Promise<Config> {
  const file = findFile(flags.get('config')?.[0])
  adoptNextBuild()
  const exports = await wait(importFile(file), signal)
  const engine = toEngine(pickSitemap(file, exports, flags.get('sitemap')?.[0]) as SitemapControls)
  // The app's `refreshEverySeconds` is not this process's job.
  engine.refresher.close()
  return { file, exports, engine }
}

function findFile(given: string | undefined): string {
  const file = (given ? [given] : FILE_NAMES).find((name) => existsSync(name) && statSync(name).isFile())
  if (file) return file
  throw new UsageError(
    given
      ? `There is no config file at ${resolve(given)}.`
      : `There is no sitemap.config.ts, .js or .mjs in ${process.cwd()}. Create one that exports the sitemap or its options, or name it with --config.`,
    'CONFIG_FAILED',
  )
}

async function importFile(file: string): Promise<Fields> {
  const { createJiti } = await import('jiti')
  const path = resolve(file)
  try {
    const jiti = createJiti(path, {
      tsconfigPaths: true,
      // Next.js supplies this marker itself, and the package of that name throws anywhere else.
      virtualModules: { 'server-only': {} },
    })
    const module = await jiti.import<Fields>(pathToFileURL(path).href)
    // Of a CommonJS module, the default is all that it exports.
    const main: unknown = await module.default
    return { ...(isPlainObject(main) && !isSitemap(main) && main), ...module, default: main }
  } catch (cause) {
    if (cause instanceof SitemapError) throw cause
    const message = `${file} could not be loaded: ${cause instanceof Error ? cause.message : show(cause)}`
    throw new UsageError(message, 'CONFIG_FAILED', { cause })
  }
}

function isSitemap(value: unknown): boolean {
  return engineOf(value) !== undefined || (isFields(value) && value.providers !== undefined)
}

function pickSitemap(file: string, exports: Fields, wanted: string | undefined): unknown {
  const names = Object.keys(exports).filter((name) => isSitemap(exports[name]))
  if (names.includes(wanted ?? 'default')) return exports[wanted ?? 'default']

  // Options that are exported beside a sitemap are what it was made from, and its adapters share its engine.
  const engines = new Set(names.flatMap((name) => engineOf(exports[name]) ?? []))
  const found = engines.size > 0 ? names.filter((name) => engineOf(exports[name])) : names
  const [first] = found
  if (!wanted && first && (engines.size || found.length) === 1) return exports[first]

  const choice = `Choose with --sitemap: ${(wanted ? names : found).join(', ')}.`
  let message = `${file} exports several sitemaps. ${choice}`
  if (wanted) message = `${file} exports no sitemap named ${show(wanted)}. ${choice}`
  if (!first)
    message = `${file} exports no sitemap. Export its options (an object with providers), or the whole result of createSitemap() or sitemap().`
  throw new UsageError(message, 'CONFIG_FAILED')
}
