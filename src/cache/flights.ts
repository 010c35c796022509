/** Lets concurrent callers share one piece of work. */
export class Flights<T> {
  private readonly running = new Map<string, Promise<T>>()

  share(key: string, start: () => Promise<T>): Promise<T> {
    let flight = this.running.get(key)
    if (!flight) {
      flight = start().finally(() => this.running.delete(key))
      this.running.set(key, flight)
    }
    return flight
  }
}
