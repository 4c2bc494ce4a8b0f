export { actingAs } from './acting-as.js';
export { inMemoryUsers } from './in-memory-users.js';
export { providerContract } from './provider-contract.js';
export { storeContract } from './store-contract.js';
