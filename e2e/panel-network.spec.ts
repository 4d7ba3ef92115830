// The Network tab, and how peers show in the other tabs, against a kernel under Node.

import { expect, kslot } from './support/index.ts';
import { answerDialog, button, expectAccessible, MARKUP, openTab } from './support/panel.ts';
import { goOnline, networkOf, test } from './support/remote.ts';

const PHRASE = `${'abandon '.repeat(11)}about`;
const PEER_ID = '12D3KooWP7CwQswqLKZbwvYd9wrEynnL9F2aKVP1X9huNASBTuqj';

test('turns comms on, shares objects both ways, and follows the peer', async ({
  east,
  node,
  relay,
  bundles,
}) => {
  const { page } = east;
  const teller = bundles.vat('teller');
  const [own, theirs] = await Promise.all([east, node].map((it) => it.launch({ teller })));
  await goOnline(node, relay);
  const peerId = (await networkOf(node)).peerId!;
  const peer = `${peerId.slice(-8)} peer`;

  const tab = await openTab(page, 'Network');
  const card = (name: string) => tab.getByRole('region', { name });
  const summary = tab.getByRole('status', { name: 'Remote comms' });
  await expect(summary).toContainText('Off');
  await tab.getByLabel('Relay addresses').fill('relay.example');
  await button(tab, 'Turn on').click();
  await expect(card('Relays').getByRole('alert')).toContainText('relay.example');
  await expectAccessible(page);
  await tab.getByLabel('Relay addresses').fill(` ${relay.address}\n`);
  await button(tab, 'Turn on').click();
  await expect(summary).toContainText('Other kernels can reach this one');
  await expect(card('Relays').getByRole('listitem')).toHaveText(`${relay.address}connected`);

  await tab.getByLabel('Pet name, path or kref').fill(own!.rootKref);
  await button(tab, 'Issue a URL').click();
  const url = (await tab.getByRole('status', { name: 'ocap URL' }).textContent())!;
  await button(tab, 'Copy ocap URL').click();
  await expect(button(tab, 'Copied ocap URL')).toBeVisible();
  const fromNode = await node.kernel.redeemOcapURL(url);
  await node.call(theirs!.rootKref, 'keep', kslot(fromNode));

  await tab.getByLabel('URL to redeem').fill(MARKUP);
  await tab.getByLabel('Pet name for it').fill('far');
  await button(tab, 'Redeem').click();
  await expect(card('Redeem a URL').getByRole('alert')).toContainText('URL');
  await expect(tab.locator('img')).toHaveCount(0);
  await tab.getByLabel('URL to redeem').fill(await node.kernel.issueOcapURL(theirs!.rootKref));
  await button(tab, 'Redeem').click();
  await expect(card('Redeem a URL')).toContainText('Redeemed as far');
  const far = (await east.kernel.lookup('far')).slots[0]!;
  await tab.getByLabel('Pet name, path or kref').fill('far');
  await button(tab, 'Issue a URL').click();
  await expect(tab.getByRole('status', { name: 'ocap URL' })).toContainText(`@${peerId}`);
  await expect(card('Peers')).toContainText(`${peerId}connected`);
  await expectAccessible(page);

  const objects = await openTab(page, 'Objects');
  await expect(button(objects, `${peer}, owns 1 object`)).toBeVisible();
  await button(objects.getByRole('table'), own!.rootKref).click();
  await expect(objects).toContainText(`It is shared with ${peer}`);
  await expect(objects).toContainText('An ocap URL has been issued for it');

  const trace = await openTab(page, 'Trace');
  await button(trace, 'Record').click();
  await expect.poll(async () => (await east.kernel.watch()).overview?.tracing).toBe(true);
  await node.call(fromNode, 'sendLong', kslot(theirs!.rootKref), 8);
  await expect(trace).toContainText('sendLong');
  await expect(trace).toContainText('checkLong');
  await expect(trace).toContainText(peer);

  await openTab(page, 'Network');
  await node.kernel.stopRemoteComms();
  const lost = east.call(far, 'note', 'waits').catch(() => 'broken');
  await expect(card('Peers')).toContainText('1 message waiting');
  await expect(card('Peers')).toContainText('not connected to this relay');
  await button(tab, `Forget ${peer}`).click();
  await answerDialog(page, 'drops 1 waiting message', 'Forget');
  expect(await lost).toBe('broken');
  await button(tab, 'Turn off').click();
  await expect(summary).toContainText('Off');
  await expect(tab.getByLabel('Relay addresses')).toHaveValue(relay.address);
});

test('shows the phrase only when asked, and replaces an identity only when told', async ({
  east,
}) => {
  const { page, kernel } = east;
  await kernel.initRemoteComms({ relays: [], maxQueue: 7 });
  const [first, phrase] = [(await networkOf(east)).peerId!, await kernel.getMnemonic()];
  const tab = await openTab(page, 'Network');
  const shownId = tab.getByRole('status', { name: 'peer id' });
  await expect(shownId).toHaveText(first);
  expect(await page.content()).not.toContain(phrase);
  await button(tab, 'Show the recovery phrase').click();
  await expect(tab.getByRole('status', { name: 'recovery phrase' })).toHaveText(phrase);
  await expectAccessible(page);
  await button(await openTab(page, 'Storage'), 'Export').click();
  await expect(page.getByRole('status').filter({ hasText: 'Exported' })).toContainText('phrase');
  expect(await page.content()).not.toContain(phrase);

  await openTab(page, 'Network');
  await button(tab, 'Recover an identity').click();
  async function recover(from: string): Promise<void> {
    await tab.getByLabel('Phrase to recover from').fill(from);
    await button(tab, 'Recover and turn on').click();
  }
  await recover(PHRASE.replace('about', 'abuot'));
  await expect(tab.getByRole('alert')).toContainText('abuot');
  await expectAccessible(page);
  await recover(phrase);
  await expect(tab).toContainText("That is this kernel's phrase.");
  await recover(PHRASE.toUpperCase());
  await answerDialog(page, 'another peer id', 'Cancel');
  expect((await networkOf(east)).peerId).toBe(first);
  await recover(PHRASE.toUpperCase());
  await answerDialog(page, 'another peer id', 'Replace');
  await expect(shownId).toHaveText(PEER_ID);
  await expect(tab.getByLabel('Phrase to recover from')).toHaveCount(0);
  expect((await networkOf(east)).maxQueue).toBe(7);
});
