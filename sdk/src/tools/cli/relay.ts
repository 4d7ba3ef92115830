// `cooperage relay`: lets kernels that cannot listen, such as those in browsers, reach each other.
// Its multiaddrs are all that it prints to stdout, so that a script can read them.

import { isIP } from 'node:net';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { assetPath } from '../../assets.ts';
import { loadNetwork } from '../../transport/load-network.ts';
import { provideRelaySecret } from './relay-identity.ts';
import { JSON_EVENTS_HELP, makeReporter, portOption, untilInterrupted } from './terminal.ts';

const DEFAULT_PORT = 9001;

interface Flags {
  port: number;
  host: string;
  json?: boolean;
}

function readHost(text: string): string {
  if (text === 'localhost') return '127.0.0.1';
  if (isIP(text) !== 0) return text;
  throw new InvalidArgumentError(
    'Give an IP address of this computer, or 0.0.0.0 for all of them.',
  );
}

async function relay({ port, host, json }: Flags): Promise<void> {
  const interrupted = untilInterrupted();
  const secret = await provideRelaySecret();
  const { startRelay } = await loadNetwork(assetPath('node-network.js'));
  const running = await startRelay(
    secret,
    `/ip${String(isIP(host))}/${host}/tcp/${String(port)}/ws`,
  );
  const { peerId, addresses } = running;
  makeReporter(json).event('listening', { peerId, addresses }, addresses.join('\n'));
  await interrupted;
  await running.stop();
  // The process would not end by itself, since libp2p leaves a timer running for each reservation.
  process.exit();
}

export function addRelayCommand(program: Command): void {
  program
    .command('relay')
    .description('run a relay through which kernels reach each other, and print its multiaddr')
    .addOption(portOption(DEFAULT_PORT))
    .addOption(
      new Option('--host <ip>', 'the address to listen on; 0.0.0.0 lets other computers in')
        .default('127.0.0.1')
        .argParser(readHost),
    )
    .option('--json', JSON_EVENTS_HELP)
    .addHelpText(
      'after',
      '\nIts identity is kept under COOPERAGE_HOME, which is ~/.cooperage unless set.',
    )
    .action(relay);
}
