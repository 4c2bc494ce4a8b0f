export {
  migrateTypeOrmStore,
  typeOrmStore,
  type TypeOrmStoreOptions,
} from './stores/typeorm/typeorm.store.js';
export type { TypeOrmUsersOptions } from './users/typeorm/options.js';
export { typeOrmUsers } from './users/typeorm/typeorm.users.js';
