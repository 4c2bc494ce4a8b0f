import { oldTablesSuite } from '../suites/old-tables.js';
import { sqlStoreSuite } from '../suites/sql-store.js';

oldTablesSuite('sqlite');
sqlStoreSuite('sqlite');
