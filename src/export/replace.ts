import { access, readFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { SitemapError } from '../errors'
import { sha256Of, type StagedFile } from './stage'
import { attempt, sentence, type Target } from './target'

interface Replacement extends StagedFile {
  /** The local copy of the file that it replaces, if there is one. */
  readonly backup: string | undefined
}

/** Puts the files in place in their order. If one fails, or the signal aborts, those before it are undone. */
export async function replaceAll(
  target: Target,
  files: readonly StagedFile[],
  signal: AbortSignal | undefined,
): Promise<void> {
  const replacements: Replacement[] = []
  for (const file of files) {
    signal?.throwIfAborted()
    const backup = `${file.path}.old`
    const exists = await attempt(`back up ${file.name}`, () => target.backUp(file.name, backup))
    replacements.push({ ...file, backup: exists ? backup : undefined })
  }

  const begun: Replacement[] = []
  try {
    for (const file of replacements) {
      signal?.throwIfAborted()
      begun.push(file)
      await attempt(`write ${file.name}`, () => target.put(file.name, file.path))
    }
  } catch (error) {
    try {
      // Backwards, and no further than the first failure: an index that stays new needs its new pages.
      for (const file of begun.reverse()) await attempt(`restore ${file.name}`, () => undo(target, file))
    } catch (failure) {
      const state = 'The index links only complete files, but some are new. Export again.'
      throw new SitemapError('EXPORT_FAILED', `${sentence(error)} ${sentence(failure)} ${state}`, {
        cause: error,
      })
    }
    throw error
  }
}

async function undo(target: Target, { name, path, backup }: Replacement): Promise<void> {
  // Without its work folder this export has lost its turn, and the files are another's.
  await access(dirname(path))
  // A write that failed may have happened all the same. One that did not would only fail again.
  const before = sha256Of(backup === undefined ? undefined : await readFile(backup))
  if (sha256Of(await target.read(name)) === before) return
  await (backup === undefined ? target.delete(name) : target.put(name, backup))
}
