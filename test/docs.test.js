import { execFile } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { has } from './support/needs.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const read = (path) => readFileSync(join(root, path), 'utf8')
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
]
const withoutCode = (page) => read(page).replace(/^```[^]*?^```/gm, '')

/** Folders with packages that some recipes import. */
const extras = ['test/s3', 'test/runtimes'].map((folder) => join(root, folder, 'node_modules'))

/** What snippets take for granted. */
const GIVEN = `
declare const app: import('express').Express
declare const pool: import('pg').Pool
declare const providers: import('lazy-sitemap').SitemapOptions['providers']
declare const options: import('lazy-sitemap').SitemapOptions
declare const sitemaps: import('lazy-sitemap').Sitemap
declare const db: any
declare const prisma: any
`

/** The claim that other libraries' data code can stay as it is. */
const PEER_TYPES = `
import type { SitemapProvider } from 'lazy-sitemap'
import type { MetadataRoute } from 'next'
import type { ISitemapField } from 'next-sitemap'
import type { SitemapItemLoose } from 'sitemap'
declare const next: () => Promise<MetadataRoute.Sitemap>, fields: ISitemapField[], items: () => Iterable<SitemapItemLoose>
export const accepted: SitemapProvider[] = [next, fields, items]
// @ts-expect-error A string is iterable, and no list of entries.
export const text: SitemapProvider = () => '/a'
// @ts-expect-error An entry needs a URL.
export const bare: SitemapProvider = [{ priority: 1 }]
`

test.runIf(
  has(extras.every(existsSync), "the recipes' packages", 'Run npm ci in test/s3 and test/runtimes.'),
)('every snippet type-checks', async () => {
  // Inside the project, so that imports resolve as they do here.
  mkdirSync(join(root, '.cache'), { recursive: true })
  const folder = mkdtempSync(join(root, '.cache/snippets-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const write = (name, text) => writeFileSync(join(folder, name), text)

  const snippets = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/^```([jt]sx?)\n([^]*?)^```/gm), ([, extension, code], n) => [
      `${page.replace(/\W/g, '-')}-${n + 1}.${extension}`,
      code,
    ]),
  )
  expect(snippets.length).toBeGreaterThan(30)
  for (const [name, code] of snippets) write(name, code)
  write('given.d.ts', GIVEN)
  write('peer-types.ts', PEER_TYPES)
  const compilerOptions = {
    ...{
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      target: 'es2022',
      module: 'preserve',
      moduleDetection: 'force',
      jsx: 'react-jsx',
    },
    checkJs: true,
    types: ['node'],
    paths: { '*': extras.map((modules) => `${modules}/*`) },
  }
  write('tsconfig.json', JSON.stringify({ compilerOptions }))
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  const { stdout, code = 0 } = await promisify(execFile)(process.execPath, [tsc], { cwd: folder }).catch(
    (error) => error,
  )
  expect([stdout, code]).toEqual(['', 0])
})

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (page) =>
    Array.from(withoutCode(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    )
  const broken = pages.flatMap((page) =>
    Array.from(withoutCode(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)).flatMap(
      ([link, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page
        return existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor))
          ? []
          : [`${page}: ${link}`]
      },
    ),
  )
  expect(broken).toEqual([])
})

test('every error and warning code is explained', () => {
  const codes = Array.from(
    (read('src/errors.ts') + read('src/reporter.ts')).matchAll(/\| '([A-Z_]+)'/g),
    ([, code]) => code,
  )
  const explained = Array.from(read('docs/errors.md').matchAll(/`([A-Z][A-Z_]+)`/g), ([, code]) => code)
  expect(new Set(explained)).toEqual(new Set(codes))
})
