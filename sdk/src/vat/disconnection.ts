// Recognizes the reason with which a promise is rejected when the vat that was to settle it
// restarts. Unlike an error, it means that asking again may work.

export interface Disconnection {
  name: 'vatUpgraded';
  upgradeMessage: string;
  incarnationNumber: number;
}

export function isDisconnection(reason: unknown): reason is Disconnection {
  // No pattern is used, since that would add Endo's matcher to a bundle that only labels errors.
  const { name, upgradeMessage, incarnationNumber } = Object(reason) as Record<string, unknown>;
  return (
    name === 'vatUpgraded' &&
    typeof upgradeMessage === 'string' &&
    typeof incarnationNumber === 'number'
  );
}
