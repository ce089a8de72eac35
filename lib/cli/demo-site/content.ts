/** A product of the demo shop. */
export interface Product {
  id: number;
  name: string;
  price: string;
  stock: number;
  colour: string;
  department: string;
  shelf: string;
  reviews: string[];
}

/** A quote on the demo site. */
export interface Quote {
  text: string;
  author: string;
  tags: string[];
}

export const SHELVES: Readonly<Record<string, readonly string[]>> = {
  kitchen: ['kettles', 'bowls'],
  garden: ['spades', 'lanterns'],
};

const COLOURS: readonly string[] = ['red', 'green', 'blue', 'orange', 'purple'];
const REVIEWS: readonly string[] = [
  'Sturdy.',
  'Smaller than it looks.',
  'Came quickly.',
  'A fine colour.',
  'Would buy again.',
];

export function capitalize(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export const PRODUCTS: readonly Product[] = Object.entries(SHELVES)
  .flatMap(([department, shelves]) =>
    shelves.flatMap((shelf) => COLOURS.map((colour) => ({ department, shelf, colour }))),
  )
  .map((place, index) => ({
    ...place,
    id: index + 1,
    name: `${capitalize(place.colour)} ${place.shelf.slice(0, -1)}`,
    price: (9.5 + index * 1.25).toFixed(2),
    stock: (index * 7) % 12,
    reviews: REVIEWS.slice(0, 1 + (index % REVIEWS.length)),
  }));

const QUOTE_ROWS: readonly [author: string, text: string, tags: string][] = [
  ['The Spider', 'A web is one thread that kept coming back.', 'webs patience'],
  ['The Snail', 'I have never been asked to slow down.', 'manners speed'],
  ['The Moth', 'Not every bright thing is a page worth fetching.', 'focus'],
  ['The Ant', 'Carry one crumb, and come back for the next.', 'work patience'],
  ['The Bee', 'Visit each flower once, and remember which.', 'work memory'],
  ['The Spider', 'Pull gently: the far end is tied to something.', 'webs manners'],
  ['The Beetle', 'On my back, I learned to save my place.', 'memory'],
  ['The Cricket', 'When nobody listens, I stop singing.', 'focus manners'],
  ['The Snail', 'My house is small, so I keep little in it.', 'memory'],
  ['The Ant', 'A queue is a promise made to many.', 'work'],
  ['The Moth', 'I ate the manual, and it was dry.', 'books'],
  ['The Bee', 'Café or meadow, it’s all “sugar” to me.', 'work focus'],
];

export const QUOTES: readonly Quote[] = QUOTE_ROWS.map(([author, text, tags]) => ({
  author,
  text,
  tags: tags.split(' '),
}));
