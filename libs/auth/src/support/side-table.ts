/** Its subclasses add their private fields to the object that it is given. */
class Host {
  constructor(target: object) {
    return target;
  }
}

/**
 * A WeakMap for objects that live for one request. V8 moves a real one's values to the old generation,
 * which made garbage collection the largest cost of a guard. This keeps each value in a private field
 * of its key, where the app cannot see, copy or serialise it.
 */
export class SideTable<Value> {
  /** For keys that take no new field. */
  private readonly frozen = new WeakMap<object, Value>();
  private readonly Field = class Field extends Host {
    #value: Value | undefined;

    static isOn(key: object): key is Field {
      return #value in key;
    }

    static read(key: Field): Value | undefined {
      return key.#value;
    }

    static write(key: object, value: Value): void {
      (Field.isOn(key) ? key : new Field(key)).#value = value;
    }
  };

  get(key: object): Value | undefined {
    return this.Field.isOn(key) ? this.Field.read(key) : this.frozen.get(key);
  }

  set(key: object, value: Value): void {
    if (Object.isExtensible(key) || this.Field.isOn(key)) this.Field.write(key, value);
    else this.frozen.set(key, value);
  }
}
