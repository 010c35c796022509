import { withSitemap } from 'lazy-sitemap/next/config'
import type { NextConfig } from 'next'

const config: NextConfig = {
  // PGlite loads its WebAssembly from its own folder.
  serverExternalPackages: ['@electric-sql/pglite'],
}

export default withSitemap(config, { discoverPages: true })
