export { exportSitemaps } from './export'
export { unstorageWriter } from './unstorage'

export type { ExportOptions } from './export'
export type { Writer } from './writer'
