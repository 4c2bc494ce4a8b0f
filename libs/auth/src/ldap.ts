export { ldapUsers } from './users/ldap/ldap.users.js';
export type { LdapUser, LdapUsersOptions } from './users/ldap/options.js';
