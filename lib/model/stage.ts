/** An entry of a spider's `stages`: a stream, or an async generator function that gets all items. */
export type Stage =
  | NodeJS.ReadWriteStream
  | NodeJS.WritableStream
  | { readable: object; writable: object }
  // biome-ignore lint/suspicious/noExplicitAny: the stage's author declares what it takes
  | ((items: AsyncIterable<any>) => AsyncIterable<unknown>);
