import { Controller, Get, UseGuards } from '@nestjs/common';
import { BearerAuthGuard, CurrentUser } from 'nestjs-heirloom';
import type { Member } from './member.entity.js';

@Controller('orders')
export class OrdersController {
  @UseGuards(BearerAuthGuard)
  @Get()
  list(@CurrentUser() member: Member): { customer: string; orders: string[] } {
    return { customer: member.name, orders: [] };
  }
}
