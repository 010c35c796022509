import type { Provider } from '../providers/provider'

/** A page's file. `page` is 0 when the name is ours but its number is not one, as in `012` or `1e1`. */
export interface PageFile {
  readonly provider: Provider
  readonly page: number
  readonly part: number
}

const PAGE_NAME = /^(.+?)-(-?[\d+][^-]*)\.xml$/
const NUMBERS = /^([1-9]\d{0,14})(?:\.([2-9]|[1-9]\d{1,5}))?$/

/** Reads `sitemap-blog-3.xml` and `sitemap-blog-3.2.xml`. An unknown provider's name is not ours. */
export function parsePageFile(
  fileName: string,
  stem: string,
  providers: readonly Provider[],
): PageFile | undefined {
  if (!fileName.startsWith(`${stem}-`) || fileName.length > 200) return undefined
  const [, name, numbers = ''] = PAGE_NAME.exec(fileName.slice(stem.length + 1)) ?? []
  const provider = providers.find((candidate) => candidate.name === name)
  const [, page = 0, part = 1] = NUMBERS.exec(numbers) ?? []
  return provider && { provider, page: Number(page), part: Number(part) }
}
