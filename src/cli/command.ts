import type { Terminal } from './terminal'

/** A signal's exit code is 128 and its number, as in a shell. */
export const EXIT = { ok: 0, failed: 1, usage: 2 } as const

export interface Flag {
  readonly help: string
  /** What the help calls its value. A flag without one is a switch. */
  readonly value?: string
  readonly short?: string
  readonly repeats?: boolean
}

/** Each flag that was given, with its values. */
export type Flags = ReadonlyMap<string, readonly string[]>

export interface Invocation {
  readonly flags: Flags
  readonly operand: string | undefined
  readonly terminal: Terminal
  /** Aborts on Ctrl-C. */
  readonly signal: AbortSignal
}

export interface Result {
  readonly json: unknown
  readonly text: string
  /** `ok` if absent. Only then does `--quiet` keep the text back. */
  readonly outcome?: 'ok' | 'warned' | 'failed'
}

export interface Command {
  readonly name: string
  readonly summary: string
  /** As the help shows it. Absent when the command takes none. */
  readonly operand?: string
  readonly flags: Readonly<Record<string, Flag>>
  run(invocation: Invocation): Promise<Result>
}

/** The command line or the config is wrong, so running it again as it is cannot help. */
export class UsageError extends Error {
  constructor(
    message: string,
    readonly code: 'USAGE' | 'CONFIG_FAILED' | 'NO_STORE' = 'USAGE',
    options?: ErrorOptions,
  ) {
    super(message, options)
  }
}
