import { Inject, Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { AuthManager } from '../../core/auth-manager.js';
import { prepareGateways } from './gateways.js';
import { prepareSchemas } from './schemas.js';

/** Joins the app's gateways and GraphQL schemas, if it has any, without importing their packages. */
@Injectable()
export class Transports implements OnApplicationBootstrap {
  constructor(
    @Inject(AuthManager) private readonly manager: AuthManager,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    @Inject(ApplicationConfig) config: ApplicationConfig,
  ) {
    prepareGateways(modules, config, manager);
  }

  /** GraphQLModule builds its schema in `onModuleInit`. */
  onApplicationBootstrap(): void {
    prepareSchemas(this.modules, this.manager);
  }
}
