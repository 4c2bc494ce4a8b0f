import { Body, Controller, Get, Post, Query, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { PasswordService } from 'nestjs-heirloom';
import { html, type Html } from './html.js';
import { field, refusal, sendPage, type Form } from './page.js';

@Controller()
export class ResetController {
  constructor(private readonly passwords: PasswordService) {}

  @Get('forgot')
  forgotPage(@Res() response: Response): void {
    sendPage(response, 'Forgot your password?', forgotForm());
  }

  @Post('forgot')
  async forgot(
    @Body() form: Form,
    @Req() request: Request,
    @Res() response: Response,
  ): Promise<void> {
    let notice = html`<p role="status">
      If that account exists, its link is in the app's console.
    </p>`;
    response.status(200);
    try {
      await this.passwords.sendResetLink(request, { username: field(form, 'username') });
    } catch (error) {
      notice = refusal(response, error);
    }
    sendPage(response, 'Forgot your password?', forgotForm(notice));
  }

  @Get('reset')
  resetPage(@Query() query: Form, @Res() response: Response): void {
    sendPage(response, 'New password', resetForm(field(query, 'token')));
  }

  @Post('reset')
  async reset(
    @Body() form: Form,
    @Req() request: Request,
    @Res() response: Response,
  ): Promise<void> {
    const token = field(form, 'token');
    try {
      await this.passwords.reset(request, { token, password: field(form, 'password') });
      response.redirect(303, '/login?reset=done');
    } catch (error) {
      sendPage(response, 'New password', resetForm(token, refusal(response, error)));
    }
  }
}

function forgotForm(notice?: Html): Html {
  return html`<h1>Forgot your password?</h1>
    ${notice}
    <form method="post" action="/forgot">
      <label
        >Name or email <input name="username" autocomplete="username" required autofocus
      /></label>
      <button>Send a reset link</button>
    </form>
    <p class="soft"><a href="/login">Back to the login</a></p>`;
}

function resetForm(token: string, notice?: Html): Html {
  return html`<h1>Choose a new password</h1>
    ${notice}
    <form method="post" action="/reset">
      <input name="token" type="hidden" value="${token}" />
      <label
        >New password
        <input name="password" type="password" autocomplete="new-password" required autofocus
      /></label>
      <button>Set the password</button>
    </form>
    <p class="soft">At least 8 characters. Your devices will be logged out.</p>`;
}
