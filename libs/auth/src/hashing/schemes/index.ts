import type { Scheme, SchemeFactory } from '../scheme.js';
import { argon2Schemes } from './argon2.js';
import { bcryptSchemes } from './bcrypt.js';
import { mysqlSchemes } from './mysql.js';

export const builtInSchemes: readonly (Scheme | SchemeFactory)[] = [
  ...argon2Schemes,
  ...bcryptSchemes,
  ...mysqlSchemes,
];
