import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // The limits only end a hung test. None measures speed.
    testTimeout: 120_000,
    hookTimeout: 600_000,
    maxWorkers: 2,
    // Tests import the build by the package's name, and Node loads it as it would for a user.
    server: { deps: { external: [/\/dist\//] } },
  },
})
