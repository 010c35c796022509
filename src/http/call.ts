import type { Visit } from '../cache/visit'
import type { Site } from '../site'
import type { Incoming } from './exchange'

/** A request for one of our files on one of our sites. */
export interface Call {
  readonly incoming: Incoming
  readonly site: Site
  /** The URL that the site's files are served under, without a final slash. */
  readonly folder: string
  readonly visit: Visit
}
