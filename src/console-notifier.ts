import { Injectable } from '@nestjs/common';
import type { ResetNotice, ResetNotifier } from 'nestjs-heirloom';
import { config } from './config.js';

/** Stands in for a mailer. A real app must never print the link. */
@Injectable()
export class ConsoleNotifier implements ResetNotifier {
  sendResetLink({ email, token }: ResetNotice): void {
    console.log(`\nReset link for ${email}: ${config.appUrl}/reset?token=${token}\n`);
  }
}
