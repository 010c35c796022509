/**
 * Whether tests that need something beyond `npm install` can run. Without it they are skipped with a word
 * of why, except in CI, where that would hide a broken set-up.
 */
export function has(found, what, remedy) {
  if (found) return true
  if (process.env.CI) throw new Error(`${what} is missing, and CI must not skip its tests. ${remedy}`)
  process.stderr.write(`Skipping the tests that need ${what}. ${remedy}\n`)
  return false
}
