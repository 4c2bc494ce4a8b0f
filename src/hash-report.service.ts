import { Injectable, Logger } from '@nestjs/common';
import { OnAuthEvent, type AuthEvent } from 'nestjs-heirloom';
import { PasswordHasher } from 'nestjs-heirloom/hashing';
import { DataSource } from 'typeorm';
import { Member } from './member.entity.js';

const RECIPE = 'md5(md5(password) . salt)';

export const HASHING = { legacy: [RECIPE] };

export interface MemberScheme {
  readonly id: number;
  readonly name: string;
  readonly scheme: string;
  readonly isCurrent: boolean;
}

/** Shows how far the upgrade has come. */
@Injectable()
export class HashReport {
  private readonly logger = new Logger('Example');
  private readonly hasher = new PasswordHasher(HASHING);

  constructor(private readonly dataSource: DataSource) {}

  async schemes(): Promise<MemberScheme[]> {
    const members = await this.dataSource
      .getRepository(Member)
      .find({ order: { id: 'ASC' }, take: 20 });
    return members.map(({ id, name, hash, salt }) => {
      const { scheme, grade } = this.hasher.inspect({ hash, salt });
      return {
        id,
        name,
        scheme: scheme === 'recipe' ? RECIPE : (scheme ?? 'unknown'),
        isCurrent: grade === 'current',
      };
    });
  }

  async summary(): Promise<string> {
    return (await this.schemes())
      .map(({ name, scheme }) => `  ${name.padEnd(8)}${scheme}`)
      .join('\n');
  }

  @OnAuthEvent('rehashed')
  async announce({ userId }: AuthEvent<'rehashed'>): Promise<void> {
    this.logger.log(
      `User ${userId} logged in and got a new hash. The table now holds:\n${await this.summary()}`,
    );
  }
}
