// Is it worth moving a spare at every error? This policy gives the spares to the two rows that failed last.
import { simulate } from 'l3dpf';

function lastTwo({ rows, failed }, remaps) {
  if (failed === null || remaps.includes(failed)) return remaps;
  const recency = (row) => (row === null ? 0 : rows.get(row).recency);
  const [first, second] = remaps;
  return recency(first) <= recency(second) ? [failed, second] : [first, failed];
}

const { policies } = await simulate({
  duration: '2y',
  devices: 20,
  profile: 'wear-out',
  policies: ['top-two', lastTwo],
});

for (const { policy, resets, survival } of policies) {
  console.log(`${policy}: ${Math.round(100 * survival.at(-1).share)}% survive, after ${resets} resets`);
}
