/** Lets concurrent callers share one piece of work. */
export class Flights<T> {
  private readonly running = new Map<string, Promise<T>>()

  share(key: string, start: () => Promise<T>): Promise<T> {
    const flight = this.running.get(key) ?? start()
    this.running.set(key, flight)
    // Every caller clears up, since on workerd the one that started it may have been cancelled with its work.
    return flight.finally(() => {
      if (this.running.get(key) === flight) this.running.delete(key)
    })
  }
}
