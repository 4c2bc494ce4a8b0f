import timers from 'node:timers';

// Taken now, so that an app's fake timers cannot stall its queries.
const { setImmediate: afterThisTurn } = timers;

/** Gives a function that collects items, which `flush` gets together when this turn of the event loop ends. */
export function turnBatch<Item>(flush: (items: Item[]) => void): (item: Item) => void {
  const waiting: Item[] = [];
  return (item) => {
    if (waiting.push(item) === 1) afterThisTurn(() => flush(waiting.splice(0)));
  };
}
