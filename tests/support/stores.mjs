// Object stores on loopback. Each lasts as long as the test, and child processes are pointed at it and nowhere else.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout } from "node:timers/promises";

import { inTests, scratch } from "./tinsmith.mjs";

/** Starts a server that prints its URL, and gives that. */
async function start(t, program, args, env = process.env) {
  // A pipe would fill up with its log while a command runs.
  const log = join(scratch(t), "log");
  const file = openSync(log, "w");
  const server = spawn(program, args, { stdio: ["ignore", file, file], env });
  t.after(() => server.kill() && once(server, "close"));
  let url;
  while (!(url = readFileSync(log, "utf8").match(/ on (http:\/\/127\.0\.0\.1:[1-9]\d*)/)?.[1])) {
    assert.equal(server.exitCode, null, readFileSync(log, "utf8"));
    await setTimeout(50);
  }
  return url;
}

function replaceVariables(prefix, variables) {
  for (const name of Object.keys(process.env).filter((name) => name.startsWith(prefix))) delete process.env[name];
  Object.assign(process.env, variables);
}

/** Gives the URL of the store, which has no bucket yet. */
export async function startMoto(t) {
  process.env.PATH = inTests("../.venv/bin") + delimiter + process.env.PATH;
  const url = await start(t, "moto_server", ["-H", "127.0.0.1", "-p", "0"]);
  replaceVariables("AWS_", {
    AWS_ACCESS_KEY_ID: "dummy",
    AWS_SECRET_ACCESS_KEY: "dummy",
    AWS_DEFAULT_REGION: "us-east-1",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_ENDPOINT_URL: url,
    // GDAL's names for the same.
    AWS_S3_ENDPOINT: new URL(url).host,
    AWS_HTTPS: "NO",
    AWS_VIRTUAL_HOSTING: "FALSE",
  });
  return url;
}

const [ACCOUNT, KEY] = ["dummy", btoa("dummy")];
const CORS = `<StorageServiceProperties><Cors><CorsRule>
  <AllowedOrigins>*</AllowedOrigins><AllowedMethods>GET,HEAD</AllowedMethods><AllowedHeaders>*</AllowedHeaders>
  <ExposedHeaders>*</ExposedHeaders><MaxAgeInSeconds>0</MaxAgeInSeconds>
</CorsRule></Cors></StorageServiceProperties>`;

/** Sends a PUT that is signed with the account's key, by Azure's "Shared Key" scheme. */
async function put(address, moreHeaders, body = "") {
  const url = new URL(address);
  const headers = { ...moreHeaders, "x-ms-date": new Date().toUTCString(), "x-ms-version": "2023-11-03" };
  const standard = ["PUT", "", "", body.length || "", "", "text/xml", "", "", "", "", "", ""];
  const lines = (pairs) => [...pairs].map((pair) => pair.join(":")).sort();
  const resource = [`/${ACCOUNT}${url.pathname}`, ...lines(url.searchParams)];
  const signed = [...standard, ...lines(Object.entries(headers)), ...resource];
  const signature = createHmac("sha256", atob(KEY)).update(signed.join("\n")).digest("base64");
  Object.assign(headers, { "content-type": "text/xml", authorization: `SharedKey ${ACCOUNT}:${signature}` });
  // Azurite drops an idle connection after 5 s. A test that waits for a command would not notice, and would reuse it.
  const answer = await fetch(url, { method: "PUT", headers: { ...headers, connection: "close" }, body });
  assert.ok(answer.ok, await answer.text());
}

/** Gives the URL of a new container that browsers may read. */
export async function startAzurite(t, container) {
  const flags = ["--blobHost", "127.0.0.1", "--blobPort", "0", "--inMemoryPersistence", "--disableTelemetry"];
  const env = { ...process.env, AZURITE_ACCOUNTS: `${ACCOUNT}:${KEY}` };
  const endpoint = `${await start(t, inTests("node_modules/.bin/azurite-blob"), flags, env)}/${ACCOUNT}`;
  await put(`${endpoint}/?restype=service&comp=properties`, {}, CORS);
  await put(`${endpoint}/${container}?restype=container`, { "x-ms-blob-public-access": "blob" });
  const connection = `AccountName=${ACCOUNT};AccountKey=${KEY};BlobEndpoint=${endpoint}`;
  replaceVariables("AZURE_", { AZURE_STORAGE_CONNECTION_STRING: connection });
  return `${endpoint}/${container}`;
}
