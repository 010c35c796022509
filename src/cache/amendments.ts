import type { Listing, PageInfo } from '../providers/provider'
import { ignore } from '../runtime'
import type { Copy, CopyRecords } from './copy-records'
import type { Leases } from './leases'
import type { StoreClient } from './store-client'
import { LISTING } from './store-keys'
import type { Section, Versions } from './versions'
import { Visit } from './visit'

/**
 * Tells all instances how many files a page turned out to need. Each finds that out for different pages, so
 * its news is merged into the store's listing, which its own would overwrite.
 */
export class Amendments {
  /** A lease does not keep apart the jobs of one instance. */
  private queue: Promise<void> = Promise.resolve()

  constructor(
    private readonly records: CopyRecords<Listing>,
    private readonly shared: { readonly client: StoreClient; readonly leases: Leases },
    private readonly versions: Versions,
  ) {}

  share(section: Section, amended: Copy<Listing>, page: number, parts: number): Promise<void> {
    const { client, leases } = this.shared
    const amend = (info: PageInfo) => (info.page === page ? { ...info, parts } : info)
    const merge = (visit: Visit) => this.merge(section, amended, amend, visit)
    return (this.queue = this.queue
      .then(async () => {
        const visit = new Visit()
        await leases.run(`${section.key} amendment`, visit, () => Promise.resolve(ignore()), merge)
        await visit.settled()
      })
      .catch((error: unknown) => client.fail(error)))
  }

  private async merge(
    section: Section,
    own: Copy<Listing>,
    amend: (info: PageInfo) => PageInfo,
    visit: Visit,
  ): Promise<void> {
    const stored = await this.records.read(section, LISTING, visit)
    if (this.versions.currentStamp(section) !== section.stamp) return
    const base = stored?.stamp === own.stamp && stored.builtAt >= own.builtAt ? stored : own
    const value = base.value.map(amend)
    if (base === stored && value.every((info, index) => info.parts === stored.value[index]?.parts)) return
    await this.records.offer(section, LISTING, { ...base, value }, visit)
    await visit.settled()
    await this.versions.announceAmendment()
  }
}
