import { verdictsSuite } from '../laravel/verdicts.js';

verdictsSuite('sqlite');
