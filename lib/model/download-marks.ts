/** What the downloader's own parts note on a request. */
export interface DownloadMarks {
  /** @internal Bypasses the cache, as a redirect chain does once it has come back to a URL. A job may store it. */
  revisit?: true;
  /** @internal Set on the hops of a redirect chain once it has left its first origin. */
  crossedOrigin?: true;
  /** @internal Set on the requests of `signIn`, and on those that a browser makes for a page. */
  skipsLogin?: true;
  /** @internal The sign-in under which the request was sent. `mayRestart` means that its chain is safe to repeat. */
  signIn?: { isOutdated(): boolean; mayRestart: boolean };
  /** @internal Cancels a side request, which then rejects with the signal's reason. */
  cancel?: AbortSignal;
  /** @internal Called when the request has to wait for its host's limits. `wait` settles when that is over. */
  onHostWait?: (wait: Promise<unknown>) => void;
  /** @internal Set on a request that only asks whether its host is up. */
  probe?: true;
}
