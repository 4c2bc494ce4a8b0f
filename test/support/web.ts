import { Body, Controller, Get, HttpCode, Param, Post, UseGuards } from '@nestjs/common';
import {
  Auth,
  Authenticated,
  CurrentUser,
  Guest,
  MaybeAuthenticated,
  PasswordConfirmed,
  bearerGuard,
  personalTokenGuard,
  sessionGuard,
  type AuthModuleOptions,
  type RequestAuth,
} from 'nestjs-heirloom';
import { ALICE, startApp, type AppSetup } from './app.js';

@Controller()
class WebController {
  /** Calls any verb of the web guard. */
  @Post('web/:verb')
  @HttpCode(200)
  async call(
    @Auth() auth: RequestAuth,
    @Param('verb') verb: string,
    @Body('args') args: unknown[] = [],
  ) {
    const guard: any = auth.guard('web');
    const hadUser = guard.hasUser();
    const result = await guard[verb](...args);
    return { result, hadUser, hasUser: guard.hasUser() };
  }

  @Post('when')
  @HttpCode(200)
  async when(@Auth() auth: RequestAuth, @Body() body: any) {
    return {
      result: await auth
        .guard('web')
        .attemptWhen(body, [() => true, async (user) => user.id === 2]),
    };
  }

  @UseGuards(Authenticated('web'))
  @Get('account')
  async account(@CurrentUser('id') id: number, @Auth() auth: RequestAuth) {
    return { id, viaRemember: await auth.guard().viaRemember() };
  }

  @UseGuards(Authenticated('web'))
  @Post('account')
  save() {}

  @UseGuards(Guest('web', { redirectTo: '/account' }))
  @Get('login')
  form() {}

  @UseGuards(MaybeAuthenticated('web', 'api'))
  @Get('home')
  async home(@CurrentUser('id') id: number | undefined, @Auth() auth: RequestAuth) {
    return { id, guard: auth.guard().name };
  }

  @UseGuards(Authenticated('web', 'api'), PasswordConfirmed({ redirectTo: '/confirm' }))
  @Get('danger')
  danger() {}
}

/** An app with a session, a bearer and a personal token guard, and all the routes. */
export async function startWeb(
  session: Parameters<typeof sessionGuard>[0] = {},
  options: Partial<AuthModuleOptions> = {},
  setup: AppSetup = {},
) {
  const notices: any[] = [];
  const t = await startApp(
    {
      guards: { web: sessionGuard(session), api: bearerGuard(), personal: personalTokenGuard() },
      routes: {
        include: [
          'login',
          'refresh',
          'me',
          'changePassword',
          'confirmPassword',
          'resetPassword',
          'sessions',
          'tokens',
        ],
        accept: ['web', 'api', 'personal'],
      },
      ...options,
      passwords: {
        notifier: { sendResetLink: (notice) => void notices.push(notice) },
        ...options.passwords,
      },
    },
    { ...setup, controllers: [WebController, ...(setup.controllers ?? [])] },
  );
  const call = (cookie: string, verb: string, ...args: unknown[]) =>
    t.http.post(`/web/${verb}`).set('Cookie', cookie).send({ args });
  /** Logs in, and gives the two cookies as a browser would send them. */
  const signIn = async (credentials = ALICE, remember = false) => {
    const [session = '', rememberMe = ''] = cookiesOf(
      await call('', 'attempt', credentials, { remember }).expect(200),
    );
    return { session, remember: rememberMe, both: `${session}; ${rememberMe}` };
  };
  const visit = (cookie: string, path = '/account') => t.http.get(path).set('Cookie', cookie);
  return { ...t, notices, call, signIn, visit };
}

export const cookiesOf = (response: { headers: Record<string, unknown> }) =>
  ((response.headers['set-cookie'] ?? []) as string[]).map((line) => line.split(';')[0]!);
