import { sessionsSuite } from '../laravel/sessions.js';
import { passwordsSuite } from '../laravel/passwords.js';
import { tokensSuite } from '../laravel/tokens.js';
import { refusalsSuite } from '../laravel/refusals.js';

sessionsSuite('sqlite');
passwordsSuite('sqlite');
tokensSuite('sqlite');
refusalsSuite('sqlite');
