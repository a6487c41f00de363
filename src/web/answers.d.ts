// The page's one door to the other folders. A declaration file has no code, so only types can pass.
import type { z } from 'zod';
import type * as answers from '../daemon/api/answers.js';

export type Status = z.output<typeof answers.report>;
export type PastStatus = z.output<typeof answers.pastStatus>;
export type Health = Status['health'];
export type Subbank = Status['subbanks'][number];
export type Place = Pick<Subbank, 'slice' | 'bank' | 'subbank'>;
export type Device = z.output<typeof answers.device>;
export type ParityEvent = z.output<typeof answers.event>;
export type Change = z.output<typeof answers.change>;
export type Row = z.output<typeof answers.row>;
export type Day = z.output<typeof answers.day>;
export type Recent = z.output<typeof answers.recent>;
export type Register = z.output<typeof answers.register>;
export type Injection = z.output<typeof answers.injection>;
export type DefectStatus = z.output<typeof answers.finding>;
export type FaultKind = z.output<typeof answers.defect>['kind'];
