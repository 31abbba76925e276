// The fastest Node function that registers: native bcrypt, one put, no validation,
// and a bare Runtime API loop in place of the managed runtime.

import { createHmac, randomBytes } from "node:crypto";
import { Agent, request } from "node:http";

import { DynamoDBClient, PutItemCommand } from "@aws-sdk/client-dynamodb";
import { hash } from "bcrypt";

type Signup = Record<"firstName" | "lastName" | "email" | "password", string>;

const { AWS_LAMBDA_RUNTIME_API, USERS_TABLE, JWT_SECRET = "" } = process.env;
const dynamodb = new DynamoDBClient();
const agent = new Agent({ keepAlive: true });

function sign(claims: object): string {
  const parts = [{ alg: "HS256", typ: "JWT" }, claims];
  const message = parts.map((it) => Buffer.from(JSON.stringify(it)).toString("base64url")).join(".");
  return `${message}.${createHmac("sha256", JWT_SECRET).update(message).digest("base64url")}`;
}

async function register({ firstName, lastName, email, password }: Signup): Promise<object> {
  const user = { id: randomBytes(12).toString("hex"), firstName, lastName, email };
  const stored = { ...user, passwordHash: await hash(password, 12) };
  const Item = Object.fromEntries(Object.entries(stored).map(([name, S]) => [name, { S }]));
  const ConditionExpression = "attribute_not_exists(email)";
  await dynamodb.send(new PutItemCommand({ TableName: USERS_TABLE, Item, ConditionExpression }));
  const data = { token: sign({ id: user.id, email }), user };
  return { statusCode: 201, body: JSON.stringify({ success: true, data }) };
}

function runtime(path: string, body?: string): Promise<{ id: string; text: string }> {
  const url = `http://${AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation/${path}`;
  return new Promise((resolve, reject) => {
    const call = request(url, { agent, method: body ? "POST" : "GET" }, (response) => {
      const id = String(response.headers["lambda-runtime-aws-request-id"]);
      let text = "";
      response.setEncoding("utf8");
      response.on("data", (chunk: string) => (text += chunk)).on("end", () => resolve({ id, text }));
    });
    call.on("error", reject).end(body);
  });
}

async function serve(): Promise<never> {
  for (;;) {
    const { id, text } = await runtime("next");
    await runtime(`${id}/response`, JSON.stringify(await register(JSON.parse(JSON.parse(text).body))));
  }
}

void serve();
