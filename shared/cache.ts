/** Two ways to avoid computing a value twice: a cache by key, and a single lazy value. */

/** Remembers results by key, and starts afresh when full so that memory stays bounded. */
export class Cache<Value> {
  private readonly values = new Map<string, Value>();

  constructor(private readonly capacity: number = Infinity) {}

  get(key: string, compute: () => Value): Value {
    let value = this.values.get(key);
    if (value === undefined) {
      value = compute();
      if (this.values.size >= this.capacity) this.values.clear();
      this.values.set(key, value);
    }
    return value;
  }
}

/** Computes on first use. */
export function lazy<Value>(compute: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= compute());
}
