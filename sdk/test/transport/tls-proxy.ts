// A proxy on loopback that does TLS for `localhost`, with a certificate made for the one test.

import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createConnection } from 'node:net';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { onTestFinished } from 'vitest';

/** One DER value, of at most 255 bytes. */
function der(tag: number, ...parts: (Buffer | string)[]): Buffer {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const length = content.length < 128 ? [content.length] : [0x81, content.length];
  return Buffer.concat([Buffer.from([tag, ...length]), content]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const objectId = (hex: string) => der(0x06, Buffer.from(hex, 'hex'));

/** Node makes keys but not certificates, so this writes the least that X.509 asks for. */
function selfSigned(host: string) {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const ed25519 = sequence(objectId('2b6570'));
  const commonName = sequence(der(0x31, sequence(objectId('550403'), der(0x0c, host))));
  const signed = sequence(
    der(0x02, '\x01'),
    ed25519,
    commonName,
    sequence(der(0x17, '000101000000Z'), der(0x18, '99991231235959Z')),
    commonName,
    publicKey.export({ type: 'spki', format: 'der' }),
  );
  const whole = sequence(signed, ed25519, der(0x03, '\0', sign(null, signed, privateKey)));
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  return { key, cert: new X509Certificate(whole).toString() };
}

export async function startTlsProxy(toPort: number) {
  const { key, cert } = selfSigned('localhost');
  const serverNames = new Set<unknown>();
  const server = createServer({ key, cert }, (socket) => {
    serverNames.add(socket.servername);
    pipeline(socket, createConnection(toPort, '127.0.0.1'), socket, () => undefined);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { port: String((server.address() as AddressInfo).port), cert, serverNames };
}
