#!/usr/bin/env node
// A delegate: it gets the call's arguments on stdin. Exit 0 allows the call, and 1 asks a person.
import { json } from 'node:stream/consumers';

const LIMIT_DOLLARS = 100;

const { dollars } = await json(process.stdin);
process.exit(dollars <= LIMIT_DOLLARS ? 0 : 1);
