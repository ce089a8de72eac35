/**
 * Makes a worker's copy of a value read-only, at every depth. A change would stay in that worker, so it calls `refuse`.
 * Freezing would not do: it does not stop a Map or a Set, and its error would not name the remedy.
 */
export function readOnly<Value>(value: Value, refuse: () => never): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Map || value instanceof Set) {
    if (value instanceof Map) for (const [key, each] of value) value.set(key, readOnly(each, refuse));
    for (const name of ['add', 'set', 'delete', 'clear'])
      if (name in value) Object.defineProperty(value, name, { value: refuse });
    return value;
  }
  if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return value;
  for (const [key, each] of Object.entries(value)) Reflect.set(value, key, readOnly(each, refuse));
  return new Proxy(value, { set: refuse, deleteProperty: refuse, defineProperty: refuse });
}
