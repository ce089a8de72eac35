/** A file to upload through `<input type="file">`. */
export interface FormFile {
  /** The file name that the server gets. */
  filename: string;
  /** The file's content. */
  body: Uint8Array | string;
  /**
   * The file's media type.
   * @default 'application/octet-stream'
   */
  type?: string;
}

/**
 * Values for a form's controls, by name. An array sends several, `true` and `false` tick and clear a
 * checkbox, `null` leaves a control out, and `undefined` keeps what the page has.
 */
export type FormValues = Readonly<
  Record<
    string,
    string | number | boolean | FormFile | readonly (string | number | FormFile)[] | null | undefined
  >
>;

/** How a form is sent. */
export interface FormOptions {
  /**
   * The submit button to click, by name, CSS selector or label, or `false` for none.
   * @default the first submit button
   */
  click?: string | false;
}
