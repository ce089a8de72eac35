/** The innermost `file:line` of an error's stack that is in the user's own code. */
export function userLocation(thrown: unknown): string | undefined {
  const libraryPath = new URL('../', import.meta.url).pathname;
  const stack = thrown instanceof Error ? (thrown.stack ?? '') : '';
  const locations = stack.matchAll(
    /^(?: +at (?:.*\(|async )?)?(?:file:\/\/)?((?:\/|[A-Z]:\\).*?:\d+)(?::\d+\)?)?$/gm,
  );
  return [...locations]
    .map((found) => found[1] as string)
    .find(
      (location) =>
        !location.includes(libraryPath) &&
        !location.includes(decodeURI(libraryPath)) &&
        !/[\\/]node_modules[\\/]/.test(location),
    );
}
