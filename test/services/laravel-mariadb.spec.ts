import { verdictsSuite } from '../laravel/verdicts.js';
import { sessionsSuite } from '../laravel/sessions.js';
import { passwordsSuite } from '../laravel/passwords.js';
import { tokensSuite } from '../laravel/tokens.js';
import { refusalsSuite } from '../laravel/refusals.js';

verdictsSuite('mariadb');
sessionsSuite('mariadb');
passwordsSuite('mariadb');
tokensSuite('mariadb');
refusalsSuite('mariadb');
