// What an app's folders say about its URLs. Read when the config loads, never for a request.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'

const PAGES_THAT_ARE_NOT = /^(?:api(?:\/|$)|(?:_app|_document|_error|404|500)$)/

export class Project {
  private readonly app: string | undefined
  private readonly pages: string | undefined

  constructor(
    readonly directory: string,
    private readonly extensions: readonly string[] = ['tsx', 'ts', 'jsx', 'js'],
  ) {
    // As in Next.js, a folder at the top hides the one in src.
    const find = (name: string) => [join(directory, name), join(directory, 'src', name)].find(existsSync)
    this.app = find('app')
    this.pages = find('pages')
  }

  get hasRoutes(): boolean {
    return Boolean(this.app ?? this.pages)
  }

  /** `/api/NAME`, if the Pages Router has it and the App Router has no `/NAME.xml`. */
  apiRoute(name: string): string | undefined {
    const has = (folder: string | undefined, file: string) =>
      folder && this.extensions.some((extension) => existsSync(join(folder, `${file}.${extension}`)))
    const isThere = has(this.pages, `api/${name}`) || has(this.pages, `api/${name}/index`)
    return isThere && !has(this.app, `${name}.xml/route`) ? `/api/${name}` : undefined
  }

  /** The paths of the pages that have no dynamic segment, sorted. */
  staticPages(): string[] {
    const appFiles = this.modulesIn(this.app)
    const known = new Set(appFiles.map((file) => file.join('/')))
    const found = [
      ...appFiles.map((file) => appPath(file, known)),
      ...this.modulesIn(this.pages).map(pagesPath),
    ]
    const paths = found
      .filter((segments) => segments !== undefined)
      .flatMap((segments) => {
        // An optional catch-all also answers at its parent's path.
        const fixed = segments.at(-1)?.startsWith('[[...') ? segments.slice(0, -1) : segments
        if (fixed.some((segment) => /^\[.*\]$/.test(segment))) return []
        return `/${fixed.join('/')}`.replace(/[?#\\]/g, encodeURIComponent)
      })
    return [...new Set(paths)].sort()
  }

  /** Each file that has one of `pageExtensions`, as its segments without that extension. */
  private modulesIn(folder: string | undefined, parents: readonly string[] = []): string[][] {
    const real = folder && realpathSync(folder)
    if (!real || parents.includes(real)) return [] // A link may lead back up.
    return readdirSync(real).flatMap((name) => {
      const stats = statSync(join(real, name), { throwIfNoEntry: false })
      if (!stats || name === 'node_modules') return []
      if (stats.isDirectory())
        return this.modulesIn(join(real, name), [...parents, real]).map((rest) => [name, ...rest])
      const lengths = this.extensions.filter((end) => name.endsWith(`.${end}`)).map((end) => end.length + 1)
      return lengths.length === 0 || name.endsWith('.d.ts') ? [] : [[name.slice(0, -Math.max(...lengths))]]
    })
  }
}

function appPath(file: string[], known: ReadonlySet<string>): string[] | undefined {
  const folders = file.slice(0, -1)
  // Private folders have no URL, and an intercepting route such as (.)photo only borrows one.
  if (file.at(-1) !== 'page' || folders.some((name) => /^(?:_|\(\.{1,3}\))/.test(name))) return undefined
  // A slot fills in part of a page. A path that only a slot has is a 404, unless a default fills in the rest.
  const lacksRest = (name: string, at: number) =>
    name.startsWith('@') && name !== '@children' && !known.has([...folders.slice(0, at), 'default'].join('/'))
  if (folders.some(lacksRest)) return undefined
  return folders.filter((name) => !/^(?:\(.*\)$|@)/.test(name)).map((name) => name.replace(/%5F/gi, '_'))
}

function pagesPath(file: string[]): string[] | undefined {
  const segments = file.at(-1) === 'index' ? file.slice(0, -1) : file
  return PAGES_THAT_ARE_NOT.test(segments.join('/')) ? undefined : segments
}
