import type { IncomingMessage } from 'node:http';
import {
  Inject,
  Injectable,
  UseGuards,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import {
  ConnectedSocket,
  MessageBody,
  SubscribeMessage,
  WebSocketGateway,
} from '@nestjs/websockets';
import {
  Abilities,
  Auth,
  AuthManager,
  Authenticated,
  BearerAuthGuard,
  CurrentUser,
  MaybeAuthenticated,
  Public,
  type RequestAuth,
} from 'nestjs-heirloom';

export const reply = (data: object) => ({ event: 'reply', data });

@Injectable()
class OnlyAlice implements CanActivate {
  constructor(@Inject(AuthManager) private readonly manager: AuthManager) {}

  async canActivate(context: ExecutionContext) {
    return (await this.manager.for(context).id()) === '1';
  }
}

@WebSocketGateway()
export class Gateway {
  readonly clients = new Map<object, IncomingMessage | undefined>();

  handleConnection(client: object, request?: IncomingMessage) {
    this.clients.set(client, request);
  }

  @UseGuards(BearerAuthGuard)
  @SubscribeMessage('bearer')
  bearer(@CurrentUser() user: object, @MessageBody() body: unknown) {
    return reply({ user, body });
  }

  @UseGuards(Authenticated('web'))
  @SubscribeMessage('cookie')
  cookie(@CurrentUser('id') id: number) {
    return reply({ id });
  }

  @UseGuards(MaybeAuthenticated('api'))
  @SubscribeMessage('maybe')
  maybe(@CurrentUser('id') id?: number) {
    return reply({ id });
  }

  @UseGuards(Authenticated('personal'))
  @Abilities('write')
  @SubscribeMessage('write')
  write() {
    return reply({});
  }

  @UseGuards(Authenticated('web', 'api'), OnlyAlice)
  @SubscribeMessage('alice')
  alice() {
    return reply({});
  }

  @SubscribeMessage('bare')
  async bare(@CurrentUser('id') id: number | undefined, @Auth() auth: RequestAuth) {
    return reply({ id, asked: await auth.id() });
  }

  @Public()
  @SubscribeMessage('token')
  token(@ConnectedSocket() client: any, @MessageBody() token: string) {
    const request = this.clients.get(client);
    if (request) request.headers.authorization = `Bearer ${token}`;
    else client.handshake.auth.token = token;
    return reply({});
  }
}
