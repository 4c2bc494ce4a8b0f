import { EventEmitter, on } from 'node:events';
import { UseGuards } from '@nestjs/common';
import { Args, Mutation, Query, ResolveField, Resolver, Subscription } from '@nestjs/graphql';
import {
  Abilities,
  Auth,
  Authenticated,
  BearerAuthGuard,
  CurrentUser,
  MaybeAuthenticated,
  Public,
  type BearerGuard,
  type RequestAuth,
} from 'nestjs-heirloom';
import { ALICE } from './app.js';

export const typeDefs = `
  type Note { text: String, reader: String, secret: String }
  type Query { me: Int, cookie: Int, maybe: Int, bare: Int, write: Int, note: Note, open: Note }
  type Mutation { login(username: String, password: String): String, signIn: Boolean, signOut: Boolean }
  type Subscription { notes(keep: String): Note, cookieNotes: Note, openNotes: Note }`;

const resolve = ([text]: [string]) => ({ text });

@Resolver('Note')
export class Notes {
  readonly feed = new EventEmitter();

  @UseGuards(BearerAuthGuard)
  @Query()
  me(@CurrentUser('id') id: number) {
    return id;
  }

  @UseGuards(Authenticated('web'))
  @Query()
  cookie(@CurrentUser('id') id: number) {
    return id;
  }

  @UseGuards(MaybeAuthenticated('api'))
  @Query()
  maybe(@CurrentUser('id') id?: number) {
    return id;
  }

  @Query()
  bare(@CurrentUser('id') id?: number) {
    return id;
  }

  @UseGuards(Authenticated('personal'))
  @Abilities('write')
  @Query()
  write(@CurrentUser('id') id: number) {
    return id;
  }

  @UseGuards(Authenticated())
  @Query()
  note() {
    return {};
  }

  @Public()
  @Query()
  open() {
    return { text: 'open' };
  }

  @ResolveField()
  reader(@CurrentUser('email') email?: string) {
    return email;
  }

  @Mutation()
  async login(@Auth() auth: RequestAuth, @Args() credentials: typeof ALICE) {
    return (await (auth.guard('api') as unknown as BearerGuard).issueFor(credentials)).access_token;
  }

  @Mutation()
  signIn(@Auth() auth: RequestAuth) {
    return auth.guard('web').attempt(ALICE);
  }

  @UseGuards(Authenticated('web'))
  @Mutation()
  async signOut(@Auth() auth: RequestAuth) {
    await auth.guard().logout();
    return true;
  }

  @UseGuards(BearerAuthGuard)
  @Subscription('notes', { resolve, filter: ([text], { keep }) => !keep || text === keep })
  notes() {
    return on(this.feed, 'note');
  }

  @UseGuards(Authenticated('web'))
  @Subscription('cookieNotes', { resolve })
  cookieNotes() {
    return on(this.feed, 'note');
  }

  @Subscription('openNotes', { resolve })
  openNotes() {
    return on(this.feed, 'note');
  }
}
