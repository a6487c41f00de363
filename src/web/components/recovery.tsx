import type { VNode } from 'preact';
import type { Injection } from '../answers.js';
import type { Reply } from '../api.js';

/** What came of the last injection. The style sheet brings the steps in one after another. */
export function Recovery({ reply }: { reply?: Reply<Injection> | 'waiting' }): VNode {
  if (reply === undefined) return <p class="empty">Inject a fault to see each step of its recovery here.</p>;
  if (reply === 'waiting') return <p class="empty">Injecting…</p>;
  if ('failure' in reply) {
    const silent = 'No answer from the daemon, so the fault may or may not have been planted.';
    return <p class="problem">{reply.failure === 'silent' ? silent : `Refused: ${reply.message}`}</p>;
  }
  return (
    <ol class="steps" aria-label="Steps of the recovery">
      {reply.answer.steps.map(({ step, text }, index) => (
        <li key={index} style={{ '--index': index }}>
          <strong>{step}</strong> {text}
        </li>
      ))}
    </ol>
  );
}
