import type { Scheme, SchemeFactory } from '../scheme.js';
import { argon2Schemes } from './argon2.js';
import { aspnetSchemes } from './aspnet.js';
import { bcryptSchemes } from './bcrypt.js';
import { cryptSchemes } from './crypt.js';
import { djangoSchemes } from './django.js';
import { firebaseScheme } from './firebase.js';
import { joomlaScheme } from './joomla.js';
import { ldapSchemes } from './ldap.js';
import { magentoSchemes } from './magento.js';
import { mysqlSchemes } from './mysql.js';
import { nodeFrameworkSchemes } from './node-frameworks.js';
import { passlibSchemes } from './passlib.js';
import { phpassSchemes } from './phpass.js';
import { springSchemes } from './spring.js';
import { symfonyScheme } from './symfony.js';
import { werkzeugSchemes } from './werkzeug.js';

export const builtInSchemes: readonly (Scheme | SchemeFactory)[] = [
  ...argon2Schemes,
  ...aspnetSchemes,
  ...bcryptSchemes,
  ...cryptSchemes,
  ...djangoSchemes,
  firebaseScheme,
  joomlaScheme,
  ...ldapSchemes,
  ...magentoSchemes,
  ...mysqlSchemes,
  ...nodeFrameworkSchemes,
  ...passlibSchemes,
  ...phpassSchemes,
  ...springSchemes,
  symfonyScheme,
  ...werkzeugSchemes,
];
