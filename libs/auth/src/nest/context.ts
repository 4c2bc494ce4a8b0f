import type { ExecutionContext } from '@nestjs/common';
import type { AuthManager } from '../core/auth-manager.js';
import type { PlatformRequest } from '../core/exchange.js';
import type { RequestAuth } from '../core/request-auth.js';
import { managerOf } from './http-platform.js';

function requestOf(context: ExecutionContext): PlatformRequest {
  if (context.getType() === 'http') return context.switchToHttp().getRequest<PlatformRequest>();
  throw new Error(`nestjs-heirloom cannot authenticate a "${context.getType()}" context.`);
}

/** Param decorators have no injection, and give no `manager`. */
export function authOf(context: ExecutionContext, manager?: AuthManager): RequestAuth {
  const request = requestOf(context);
  return (manager ?? managerOf(request)).for(request);
}

export function userOf(context: ExecutionContext): unknown {
  return requestOf(context).user;
}
