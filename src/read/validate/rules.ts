type Rule = { readonly severity: 'error' | 'warning'; readonly message: string; readonly fix: string }

const error = (message: string, fix: string): Rule => ({ severity: 'error', message, fix })
const warning = (message: string, fix: string): Rule => ({ severity: 'warning', message, fix })

/** An error costs URLs or data in a search engine. A warning may, or shows what could not be checked. */
// prettier-ignore
export const RULES = {
  MISSING_SITEMAP: error('A sitemap does not exist.', 'Publish it, or take it out of the index.'),
  UNREADABLE_SITEMAP: error('A sitemap could not be fetched.', 'Make its address answer 200 to anyone, without a login.'),
  NOT_A_SITEMAP: error('A file is not a sitemap.', 'Serve a urlset, an index, a feed or a list of URLs at this address.'),
  MALFORMED_XML: error('A file is not well-formed XML.', 'Escape every value, and close every element.'),
  CUT_OFF: error('A file is cut off.', 'Write or upload it again, and look for a time-out or a crash in what makes it.'),
  DAMAGED_GZIP: error('A gzipped file is damaged.', 'Pack it again, and transfer it as binary.'),
  DOUBLE_GZIP: error('A file is gzipped twice.', 'Compress it in one place only: the app, the server or the CDN.'),
  INVALID_ENCODING: error('A file is not in the encoding that it claims.', 'Save it as UTF-8.'),
  NOT_UTF8: error('A file is not UTF-8, as the protocol requires.', 'Save it as UTF-8, and declare that.'),
  FILE_TOO_LARGE: error('A file is too large.', 'Split it into files of at most 52,428,800 bytes, unpacked.'),
  TOO_MANY_ENTRIES: error('A file has more than 50,000 entries.', 'Split it, and list the parts in an index.'),
  TOO_MANY_NEWS: error('A file has more than 1,000 news entries.', 'Split it, and keep only the last two days.'),
  READER_LIMIT: error("A file is beyond the reader's limits.", 'Look for a fault in what makes it.'),
  EMPTY_SITEMAP: error('A sitemap has no entries.', 'Check its data source, or take it out of the index.'),
  NESTED_INDEX: error('An index lists an index.', "List that index's sitemaps in its place, or submit it by itself."),
  WRONG_NAMESPACE: error('A namespace is missing or wrong.', 'Copy it exactly: it is a name, and keeps its "http://".'),
  UNKNOWN_ELEMENT: error('An element does not belong where it is.', 'Correct its name or its place, or remove it.'),
  REPEATED_ELEMENT: error('An element that may appear once is repeated.', 'Keep one.'),
  MISSING_URL: error('An entry has no URL.', 'Give it a <loc>, or leave it out.'),
  INVALID_URL: error('A URL is not valid.', 'Write an absolute, percent-encoded http or https URL of 12 to 2,047 characters.'),
  URL_OUTSIDE_HOST: error("A URL is not on the sitemap's scheme, host and port.", "List it in its own site's sitemap. If you are checking a copy of the site, set the base URL."),
  URL_OUTSIDE_FOLDER: error("A URL is outside the sitemap's folder.", 'Move the sitemap to the root of the site.'),
  INVALID_DATE: error('A date is not valid.', 'Write it as 2025-03-04 or 2025-03-04T10:20:30Z.'),
  INVALID_CHANGE_FREQUENCY: error('A changefreq is not valid.', 'Use always, hourly, daily, weekly, monthly, yearly or never.'),
  INVALID_PRIORITY: error('A priority is not valid.', 'Use a decimal number from 0.0 to 1.0.'),
  INVALID_IMAGE: error('An image is not valid.', 'Give each an absolute <image:loc>, and a URL 1,000 images at most.'),
  INVALID_VIDEO: error('A video is not valid.', 'Correct the field, or leave the video out.'),
  INVALID_NEWS: error('A news block is not valid.', 'Correct the field, or leave the block out.'),
  INVALID_HREFLANG: error('An hreflang link is not valid.', 'Give each language one link, with rel="alternate", a code like "de" or "en-GB" and an absolute href.'),
  HREFLANG_NO_RETURN: error('An hreflang link has no return link.', 'Give every version of a page the same full set of links.'),

  HREFLANG_NO_SELF: warning('A page is missing from its own hreflang links.', 'Add a link to the page itself, with its language.'),
  HREFLANG_NOT_LISTED: warning('An hreflang link leads to a page that is not listed, so it has no return link here.', 'Give every version of a page an entry of its own, with the same links.'),
  DUPLICATE_URL: warning('A URL is listed more than once.', 'List it once. If pages overlap, order their rows by a unique key.'),
  DUPLICATE_SITEMAP: warning('A sitemap is listed more than once.', 'List it once.'),
  UNENCODED_URL: warning('A URL has characters that should be percent-encoded.', 'Percent-encode them, and then escape the URL for XML once.'),
  URL_FRAGMENT: warning('A URL has a fragment, which search engines drop.', 'Remove the "#" and what follows it.'),
  MIXED_HOSTS: warning('A file lists URLs of several sites.', 'Give each site a sitemap of its own. Set the base URL to check which one is right.'),
  FUTURE_DATE: warning('A lastmod is in the future.', "Give the time of the page's last change."),
  INCOMPLETE_DATE: warning('A date lacks its day or its seconds, which the schema requires.', 'Write it as 2025-03-04 or 2025-03-04T10:20:30Z.'),
  OLD_NEWS: warning('A news block is more than two days old.', 'Remove the block. The URL may stay.'),
  LONG_VIDEO_TITLE: warning("A video's title is over the schema's 100 characters.", 'Shorten it.'),
  ELEMENT_ORDER: warning("An entry's elements are not in the schema's order.", 'Write loc, lastmod, changefreq, priority, and then the extensions.'),
  LEADING_WHITESPACE: warning('A file starts with white space, which strict parsers refuse.', 'Make "<?xml" its first characters.'),
  WRONG_CONTENT_TYPE: warning('A sitemap is served with the wrong Content-Type.', 'Send application/xml, text/plain for a list of URLs, or application/gzip for a .gz file.'),
  GZIP_FILE_ENCODED: warning('A .gz file is gzipped again for the transfer.', 'Turn off compression for .gz files in the server or the CDN.'),
  REDIRECTED: warning("A sitemap's address redirects.", 'List and submit the final address.'),
  NOT_FOLLOWED: warning('A sitemap in another place was not checked.', 'Validate it by itself, or allow its origin. Search engines take it only if you own both sites.'),
  UNLISTED_SITEMAP: warning('A sitemap in the directory is in no index.', 'List it in the index, or delete it if it is left over.'),
}

export type FindingCode = keyof typeof RULES
