// The same app in NestJS, where the store is known only once an earlier guard has run. It prints its URL.

import "reflect-metadata";
import { ConflictException, Controller, Get, Module, Next, Post, Req, Res, UseGuards, type CanActivate } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { nestGuard, type RouteGuard } from "@tollgate/client";
import type { NextFunction, Request, Response } from "express";
import { guardOf, handle, work } from "./handlers.js";

type SignedIn = Request & { store: string | undefined };

const signIn: CanActivate = {
  canActivate(context) {
    const request = context.switchToHttp().getRequest<SignedIn>();
    request.store = request.get("X-Store");
    return true;
  },
};
const guard: RouteGuard = guardOf((request: SignedIn) => request.store);

@Controller()
@UseGuards(signIn)
class Routes {
  @Post("products")
  @UseGuards(nestGuard(guard.consume({ action: "create_product" })))
  products(@Req() request: Request, @Res() response: Response, @Next() next: NextFunction) {
    return handle(request, response, next, new ConflictException());
  }

  @Post("open")
  @UseGuards(nestGuard(guard.consume({ action: "create_product", failOpen: true })))
  open(@Req() request: Request, @Res() response: Response, @Next() next: NextFunction) {
    return handle(request, response, next);
  }

  @Post("domain")
  @UseGuards(nestGuard(guard.check({ feature: "custom_domain" })))
  domain(@Req() request: Request, @Res() response: Response, @Next() next: NextFunction) {
    return handle(request, response, next);
  }

  @Post("room")
  @UseGuards(nestGuard(guard.check({ action: "create_product" })))
  room(@Req() request: Request, @Res() response: Response, @Next() next: NextFunction) {
    return handle(request, response, next);
  }

  @Get("work")
  work() {
    return work;
  }
}

@Module({ controllers: [Routes] })
class App {}

const app = await NestFactory.create(App, { logger: false });
await app.listen(0, "127.0.0.1");
console.log(await app.getUrl());
