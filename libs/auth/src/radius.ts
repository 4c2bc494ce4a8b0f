export type { RadiusUser, RadiusUsersOptions } from './users/radius/options.js';
export { radiusUsers } from './users/radius/radius.users.js';
