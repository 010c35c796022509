import { execFile } from 'node:child_process'
import { cpSync, mkdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { exportSitemaps } from 'lazy-sitemap/export'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createSite, paths } from '../support/site.js'
import { hookDisk } from './disk-hook.js'
import {
  crawlFiles,
  edition,
  filesIn,
  MANIFEST,
  memoryWriter,
  namesIn,
  tempFolder,
  urlsOf,
} from './support.js'

const OLD = edition('old', { blog: 3, gone: 1 })
const NEW = edition('new', { blog: 2, added: 1 })
const NEW_NAMES = [MANIFEST, 'sitemap-added-1.xml', 'sitemap-blog-1.xml', 'sitemap.xml']

async function previousExport() {
  const directory = tempFolder()
  await exportSitemaps(OLD, { directory })
  return { directory, before: filesIn(directory) }
}

/** `shell` runs first, in the shell that becomes the child. */
function runChild(job, shell = ':') {
  const child = fileURLToPath(new URL('child.js', import.meta.url))
  const args = ['-c', `${shell}; exec "$@"`, 'sh', process.execPath, child, JSON.stringify(job)]
  return new Promise((resolve) => execFile('sh', args, (error, _, stderr) => resolve({ error, stderr })))
}

describe('the previous export stays as it was', () => {
  async function* dying() {
    yield* paths(5)
    throw new Error('connection lost')
  }

  test.each([
    ['dies midway', { last: dying }, {}, 'PROVIDER_FAILED'],
    ['hangs', { last: () => new Promise(() => undefined) }, { timeoutSeconds: 0.5 }, 'PROVIDER_TIMEOUT'],
    ['gives a bad row under strict', { last: [{ url: '' }] }, { strict: true }, 'INVALID_ENTRY'],
  ])('when a provider %s', async (_, providers, options, code) => {
    const { directory, before } = await previousExport()
    const modifiedAt = () => statSync(join(directory, 'sitemap-blog-1.xml')).mtimeMs
    const time = modifiedAt()
    const failing = { ...NEW, ...options, providers: { ...NEW.providers, ...providers } }
    await expect(exportSitemaps(failing, { directory })).rejects.toMatchObject({ code })
    expect(filesIn(directory)).toEqual(before)
    expect(modifiedAt()).toBe(time)

    const calls = []
    const writer = memoryWriter(new Map(), (method) => calls.push(method))
    await expect(exportSitemaps(failing, { writer })).rejects.toMatchObject({ code })
    expect(calls).toEqual([])
  })

  test('when the sitemap is closed', async () => {
    const { directory, before } = await previousExport()
    const site = createSite(NEW)
    await expect(exportSitemaps(site.sitemap, { directory, onProgress: site.close })).rejects.toMatchObject({
      code: 'CLOSED',
    })
    expect(filesIn(directory)).toEqual(before)
  })

  test.skipIf(process.platform === 'win32')('when the system refuses to let a file grow', async () => {
    const { directory, before } = await previousExport()
    const options = edition('new', { blog: 1, big: 1_000 }, { pageSize: 1_000 })
    const { stderr } = await runChild({ options, directory }, 'ulimit -f 8')
    expect(stderr).toContain('The export could not write sitemap-big-1.xml: EFBIG')
    expect(filesIn(directory)).toEqual(before)
  })

  test('when a folder has the name of a page', async () => {
    const { directory } = await previousExport()
    mkdirSync(join(directory, 'sitemap-added-1.xml'))
    const before = filesIn(directory)
    await expect(exportSitemaps(NEW, { directory })).rejects.toThrow('sitemap-added-1.xml')
    expect(filesIn(directory)).toEqual(before)
  })

  test.each(['the disk is full', 'the signal aborts'])('at whichever step %s', async (cause) => {
    const { before } = await previousExport()
    const failedCalls = new Set()
    for (let failAt = 1, step = failAt; step >= failAt - 1; failAt++) {
      const { directory } = await previousExport()
      const controller = new AbortController()
      let failedCall
      step = 0
      const unhook = hookDisk((call) => {
        if (call === 'rm' || ++step !== failAt) return
        failedCall = call
        if (cause === 'the signal aborts') return controller.abort('stop')
        throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' })
      })
      const error = await exportSitemaps({ ...NEW, onError() {} }, { directory, signal: controller.signal })
        .then(() => undefined)
        .catch((reason) => reason)
        .finally(unhook)

      if (error === undefined) expect(crawlFiles(filesIn(directory))).toEqual(urlsOf(NEW))
      else {
        failedCalls.add(failedCall)
        if (error !== 'stop')
          expect(error).toMatchObject({ code: 'EXPORT_FAILED', cause: { code: 'ENOSPC' } })
        expect(filesIn(directory)).toEqual(before)
      }
    }
    expect([...failedCalls]).toEqual(expect.arrayContaining(['mkdir', 'appendFile', 'sync', 'rename']))
  })
})

test('a file system without hard links will do', async () => {
  const { directory } = await previousExport()
  onTestFinished(
    hookDisk((call) => {
      if (call === 'link') throw Object.assign(new Error('EPERM'), { code: 'EPERM' })
    }),
  )
  await exportSitemaps(NEW, { directory })
  expect(crawlFiles(filesIn(directory))).toEqual(urlsOf(NEW))
})

test('a directory that cannot be made is named', async () => {
  const directory = join(tempFolder(), 'file')
  writeFileSync(directory, '')
  await expect(exportSitemaps(NEW, { directory })).rejects.toMatchObject({
    code: 'EXPORT_FAILED',
    message: expect.stringContaining(`could not create ${directory}`),
  })
})

describe.skipIf(process.platform === 'win32')('in a process of its own', () => {
  test('after kill -9 at any step the index links whole files, and the next export cleans up', async () => {
    const { directory: original } = await previousExport()
    const states = new Set()
    for (let killAt = 1; ; killAt++) {
      const directory = tempFolder()
      cpSync(original, directory, { recursive: true })
      const { error } = await runChild({ options: NEW, directory, killAt })
      if (!error) {
        expect(namesIn(filesIn(directory))).toEqual(NEW_NAMES)
        break
      }
      expect(error.signal).toBe('SIGKILL')
      const editions = new Set(crawlFiles(filesIn(directory)).map((url) => url.split('/')[3]))
      states.add([...editions].sort().join())

      await exportSitemaps(edition('next', { other: 1 }), { directory })
      expect(namesIn(filesIn(directory))).toEqual([MANIFEST, 'sitemap-other-1.xml', 'sitemap.xml'])
    }
    expect([...states]).toEqual(['old', 'new,old', 'new'])
  })

  test('a script that awaits a hung provider gets the time-out, and does not just end', async () => {
    const directory = tempFolder()
    const { stderr } = await runChild({ options: { ...NEW, timeoutSeconds: 0.5 }, directory, hangs: true })
    expect(stderr).toContain('PROVIDER_TIMEOUT')
    expect(namesIn(filesIn(directory))).toEqual([])
  })
})
