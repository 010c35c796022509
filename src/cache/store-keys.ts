import { hashText } from '../hash'

/** The slot of a section's listing. Its pages have their numbers. */
export const LISTING = 0

/** Users' text as one segment of a key: readable, safe as a file name, and distinct whatever the case. */
function segment(text: string): string {
  const readable = text
    .toLowerCase()
    .replace(/^https?:\/\//, '')
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 40)
  return `${readable}_${hashText(text)}`
}

/** Where everything of one sitemap is kept in a store. */
export class StoreKeys {
  private readonly root: string

  constructor(name: string) {
    this.root = segment(name)
  }

  /** Rewritten after any mark, so that instances have one key to watch. */
  get changed(): string {
    return `${this.root}/changed`
  }

  mark(scope: string): string {
    return `${this.root}/marks/${segment(scope)}`
  }

  lease(subject: string): string {
    return `${this.root}/leases/${segment(subject)}`
  }

  site(baseUrl: string): string {
    return `${this.root}/sites/${segment(baseUrl)}/`
  }

  provider(baseUrl: string, provider: string): string {
    return `${this.site(baseUrl)}${segment(provider)}/`
  }

  record(baseUrl: string, provider: string, generation: string, slot: number): string {
    return `${this.provider(baseUrl, provider)}${generation}/${slot === LISTING ? 'listing' : slot}`
  }
}
