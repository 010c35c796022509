import { SitemapError } from '../errors'
import type { IndexSettings } from '../providers/site-index'
import { readManifest, stageManifest } from './manifest'
import { replaceAll } from './replace'
import { sha256Of, type FileMark, type StagedFile } from './stage'
import { attempt, sentence, type Target } from './target'

/** A site's files, complete in the work folder. */
export interface Release {
  readonly pages: readonly StagedFile[]
  readonly index: StagedFile
  /** What else the index links, as named from its folder. */
  readonly externalNames: readonly string[]
}

interface Destination {
  readonly target: Target
  readonly folder: string
  readonly settings: IndexSettings
  readonly signal: AbortSignal | undefined
}

/**
 * The order makes every moment a safe one to be killed at: the manifest names each page before it exists,
 * the index comes after the pages that it links, and a page is deleted only once no index links it.
 */
export async function publish(release: Release, destination: Destination): Promise<void> {
  const { target, folder, settings, signal } = destination
  const { pages, index } = release
  const earlier = await readManifest(target, settings)
  const manifest = await stageManifest(folder, settings.name, [...earlier, ...pages])
  await replaceAll(target, [manifest, ...pages, index], signal)
  if (earlier.length === 0) return

  try {
    await removeLeftovers(target, earlier, release)
    const { name, path } = await stageManifest(folder, settings.name, pages)
    await attempt(`write ${name}`, () => target.put(name, path))
  } catch (error) {
    // The new export is whole and in place, so it does not reject.
    const message = `${sentence(error)} The new files are in place, and the next export will finish cleaning up.`
    settings.reporter.error(new SitemapError('EXPORT_FAILED', message, { cause: (error as Error).cause }))
  }
}

async function removeLeftovers(target: Target, earlier: readonly FileMark[], release: Release) {
  const linked = new Set([...release.pages.map(({ name }) => name), ...release.externalNames])
  // Where names ignore case, the old page of a provider `Blog` is the new page of `blog`.
  const folded = ({ name, sha256 }: FileMark) => name.toLowerCase() + sha256
  const current = new Set(release.pages.map(folded))

  for (const page of earlier) {
    if (linked.has(page.name) || current.has(folded(page))) continue
    await attempt(`delete ${page.name}`, async () => {
      // With other content, it has become someone else's file.
      if (sha256Of(await target.read(page.name)) === page.sha256) await target.delete(page.name)
    })
  }
}
