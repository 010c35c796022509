import type { Reporter } from '../reporter'
import type { Site } from '../site'
import { DAY_MS } from '../xml/time'
import { recent } from './recent'

const MAX_UNVOUCHED_SITES = 100

/** Says which sites may be written to the store. Anyone can make up a host, so only so many of those are. */
export class Admission {
  private readonly usedAt = recent<number>(MAX_UNVOUCHED_SITES)
  private warned = false

  constructor(private readonly reporter: Reporter) {}

  admits(site: Site): boolean {
    if (site.vouched) return true
    const { usedAt } = this
    const [idlest] = usedAt.size < MAX_UNVOUCHED_SITES ? [] : usedAt.rvalues()
    if (usedAt.has(site.baseUrl) || idlest === undefined || Date.now() - idlest > DAY_MS) {
      usedAt.set(site.baseUrl, Date.now())
      return true
    }
    if (!this.warned) {
      const message = `Over ${MAX_UNVOUCHED_SITES} hosts match baseUrl, so ${site.host} and later ones are cached in memory only. If they are real, make baseUrl a function that knows them.`
      this.reporter.warn({ code: 'TOO_MANY_HOSTS', message, count: 1 })
    }
    this.warned = true
    return false
  }
}
