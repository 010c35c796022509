export { fromSitemap } from './from-sitemap'
export { readSitemap } from './read-sitemap'
export { validateSitemap } from './validate/validate-sitemap'

export type { ReadEntry } from './entry'
export type { SitemapSource } from './input/source'
export type { FromSitemapOptions, ReadOptions } from './options'
export type { FindingCode } from './validate/rules'
export type { Finding, ValidateOptions, ValidationProgress, ValidationReport } from './validate/types'
