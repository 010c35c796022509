import { controlsOf } from '../sitemap'
import { UsageError, type Command } from './command'
import { CONFIG_FLAGS, loadConfig } from './config'
import { formatReport, statusOf } from './report'

export const refreshCommand: Command = {
  name: 'refresh',
  summary: 'Build every page into the store that the app serves from',
  flags: {
    provider: { value: 'name', repeats: true, help: 'Only this provider' },
    host: { value: 'host', repeats: true, help: 'Only this host. Needed if baseUrl lists none' },
    ...CONFIG_FLAGS,
  },

  async run(invocation) {
    const { flags, terminal, signal } = invocation
    const { file, engine } = await loadConfig(invocation)
    const { store, cache, sites } = engine.settings
    const pointless =
      "so refresh would build the pages in this command's memory, where the app never sees them"
    if (!store) {
      throw new UsageError(
        `${file} has no store, ${pointless}. Add a store from lazy-sitemap/stores, set refreshEverySeconds in the app, or write files with lazy-sitemap export.`,
        'NO_STORE',
      )
    }
    if (!cache) {
      const fix =
        process.env.NODE_ENV === 'development'
          ? 'NODE_ENV=development turns it off when the cache option is absent. Run with NODE_ENV=production, or set cache: true'
          : `Remove cache: false from ${file}`
      throw new UsageError(`The cache is off, and the store with it, ${pointless}. ${fix}.`, 'NO_STORE')
    }
    if (sites.listed.length === 0 && !flags.has('host'))
      throw new UsageError(`The baseUrl of ${file} lists no site. Name the sites with --host.`)

    terminal.progress({ step: 'start', text: `Refreshing ${file}` })
    const report = await controlsOf(engine).refresh({
      provider: flags.get('provider'),
      host: flags.get('host'),
      signal,
      onProgress: (progress) => terminal.progress(statusOf(progress)),
    })
    return { json: report, text: formatReport('Refreshed', report) }
  },
}
